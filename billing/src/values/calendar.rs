//! Days in a time zone. They are worked out here, since PostgreSQL may know other zones, or read a name otherwise.

use chrono::{Days, NaiveDate, NaiveTime, TimeDelta};
use chrono_tz::Tz;

use crate::Time;

/// Where a change of clocks skips midnight, the day starts at the first time that exists.
pub fn start_of(day: NaiveDate, zone: Tz) -> Option<Time> {
    let quarters = (0..=96).map(|quarter| day.and_time(NaiveTime::MIN) + TimeDelta::minutes(quarter * 15));
    quarters.filter_map(|time| time.and_local_timezone(zone).earliest()).map(|time| time.to_utc()).next()
}

/// The last `count` days up to that of `now`, oldest first, and when each began.
pub fn last_days(now: Time, zone: Tz, count: i32) -> (Vec<NaiveDate>, Vec<Time>) {
    let today = now.with_timezone(&zone).date_naive();
    let days = (0..count).rev().map(|age| today - Days::new(age.unsigned_abs().into()));
    days.filter_map(|day| Some((day, start_of(day, zone)?))).unzip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_without_a_midnight_still_starts() {
        let start = start_of("2018-11-04".parse().unwrap(), Tz::America__Sao_Paulo);
        assert_eq!(start.unwrap().to_rfc3339(), "2018-11-04T03:00:00+00:00");
    }
}
