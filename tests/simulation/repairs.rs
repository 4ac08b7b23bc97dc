//! Holdfast heals itself, which could hide a fault of its own. So each repair needs a cause, and each job an end.

use std::io::{Read, Seek, SeekFrom};

use super::platform::Platform;

/// More runs than any fault explains: a job outwaits a stored failure in about 30.
const RUNS_MAX: i64 = 60;

/// The ids in a job's key or arguments.
pub fn ids_in(job: &str) -> impl Iterator<Item = String> {
    let words = job.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.filter(|word| word.len() >= 12 && word.contains(|c: char| c.is_ascii_digit())).map(str::to_owned)
}

impl Platform<'_> {
    /// Reconciles at rest, when nothing is left to repair but what a fault has broken.
    pub async fn reconcile(&self) {
        self.app.settle().await;
        // Other reconciliations race with news from Stripe, so of their repairs only a lost job says anything.
        let lost_jobs = self.new_repairs().into_iter().filter(|repair| is_of_lost_job(repair)).collect();
        let backing_off = "SELECT args::text FROM jobs WHERE state = 'scheduled' AND errors <> '[]'";
        let backing_off: Vec<String> = self.app.texts(backing_off).await.iter().flat_map(|job| ids_in(job)).collect();
        self.app.reconcile().await;

        let repairs = [lost_jobs, self.new_repairs()].concat();
        let model = &mut *self.model();
        let has_lost_webhooks = std::mem::take(&mut model.has_lost_webhooks);
        for repair in repairs {
            let names = |id: &String| repair.contains(id);
            let is_late_news = has_lost_webhooks || backing_off.iter().any(names);
            if model.disturbed.iter().any(names) || (is_late_news && !is_of_lost_job(&repair)) {
                model.repairs_explained += 1;
            } else {
                model.differences.push(format!("a repair with no fault to explain it: {repair}"));
            }
        }
    }

    /// A recovery makes jobs for what it books again in the same way.
    pub fn overlook_repairs(&self) {
        self.new_repairs();
    }

    /// Finished jobs are deleted after a week, so this is asked in every calm.
    pub async fn expect_progress(&self) {
        self.expect_no_job("a job that runs without progress", &format!("runs > {RUNS_MAX}")).await;
    }

    /// After a week of calm, only the schedules still come round.
    pub async fn expect_no_work_left(&self) {
        self.expect_no_job("a job that never ends", "state = 'scheduled' AND runs > 2").await;
    }

    async fn expect_no_job(&self, what: &str, condition: &str) {
        let jobs =
            format!("SELECT concat_ws(' ', key, result, errors -> -1) FROM jobs WHERE kind <> 'tick' AND {condition}");
        for job in self.app.texts(&jobs).await {
            let (found, differences) = (format!("{what}: {job}"), &mut self.model().differences);
            if !differences.contains(&found) {
                differences.push(found);
            }
        }
    }

    /// Those that were logged since this was last asked.
    fn new_repairs(&self) -> Vec<String> {
        let (mut log, mut added) = (std::fs::File::open(self.app.dir.path().join("log")).unwrap(), Vec::new());
        log.seek(SeekFrom::Start(self.log_read_bytes.get())).unwrap();
        log.read_to_end(&mut added).unwrap();
        added.truncate(added.iter().rposition(|byte| *byte == b'\n').unwrap_or(0));
        self.log_read_bytes.set(self.log_read_bytes.get() + added.len() as u64);
        String::from_utf8_lossy(&added)
            .lines()
            .filter_map(|line| Some(line.split_once(" repairing ")?.1.into()))
            .collect()
    }
}

fn is_of_lost_job(repair: &str) -> bool {
    repair.contains("has no job") || repair.contains("has no such job")
}
