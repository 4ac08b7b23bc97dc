//! One apalis-redis queue, configured around that crate's defaults.

use std::sync::LazyLock;
use std::time::Duration;

use apalis::prelude::{TaskBuilder, WorkerContext};
use apalis_redis::{Config, RedisStorage, queries};
use outbox::{JobId, Queue, RedisLink};
use redis::{AsyncCommands, Script};
use serde_json::Value;

static TIDY: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("tidy.lua")));

/// In a cluster, the keys of one script must share a slot. apalis writes to this fixed key beside a queue's own.
const HASH_TAG: &str = "{core:apalis:queues:list}";

/// The most jobs that wait in Redis. The rest of a backlog waits in the table, in order.
const DEPTH: i64 = 1000;
const PUSHED_AT_ONCE: i64 = 250;

/// Beyond this the queue is emptied. Only many relays pushing at the same instant could get there.
const WEDGE_LIMIT: i64 = 6000;

#[derive(Clone)]
pub struct Transport {
    pub queue: Queue,
    pub concurrency: usize,

    config: Config,
    redis: RedisLink,
}

impl Transport {
    pub fn new(queue: Queue, concurrency: usize, redis: RedisLink) -> Self {
        let config = Config::default()
            .queue(redis.key(&format!("{HASH_TAG}:{}", queue.name())))
            // Small enough that a busy worker leaves jobs to its peers.
            .batch_size(concurrency.div_ceil(2))
            // The row's lease detects a dead worker. apalis sends no heartbeat while all slots are
            // taken, so its own detection is set well beyond the longest job, and only tidies up.
            .heartbeat_interval(Duration::from_secs(10))
            .missed_heartbeats(usize::try_from(queue.timeout().as_secs() / 5).unwrap_or(usize::MAX))
            // Locking scans the whole queue for every job, and the claim makes it needless.
            .lock_tasks(false)
            .emit_events(false);
        Self { queue, concurrency, config, redis }
    }

    /// Tasks are read as any JSON, because one that fails to decode would end the apalis worker.
    pub fn storage(&self) -> anyhow::Result<RedisStorage<Value>> {
        Ok(RedisStorage::new(self.redis.fresh()?).with_config(self.config.clone()))
    }

    /// Clears away finished tasks, and returns how many may be pushed now.
    pub async fn tidy_and_measure(&self) -> anyhow::Result<i64> {
        let config = &self.config;
        let waiting: i64 = TIDY
            .key(&[
                config.scheduled_jobs_set(),
                config.active_jobs_list(),
                config.job_data_hash(),
                config.job_meta_hash(),
            ])
            .key(&[config.done_jobs_set(), config.dead_jobs_set()])
            .arg(WEDGE_LIMIT)
            .invoke_async(&mut self.redis.shared())
            .await?;
        // Whole batches only, so that a backlog is not relayed a few rows at a time.
        Ok(if waiting + PUSHED_AT_ONCE <= DEPTH { PUSHED_AT_ONCE } else { 0 })
    }

    pub async fn push(&self, ids: &[JobId]) -> anyhow::Result<()> {
        // Tasks due in the same second are fetched in the order of their ids.
        let mut task_ids = ulid::Generator::new();
        let mut tasks = Vec::with_capacity(ids.len());
        for job in ids {
            let task_id = task_ids.generate().map_err(|_| anyhow::anyhow!("ran out of task ids"))?;
            tasks.push(TaskBuilder::new(serde_json::to_vec(job)?).task_id(task_id.into()).build());
        }
        queries::push_tasks(&mut self.redis.shared(), &self.config, &tasks).await?;
        Ok(())
    }

    /// Deletes the tasks that a failed consumer had fetched, so that an unreadable one is not
    /// reclaimed by the next. Their rows are dispatched again.
    pub async fn discard_fetched(&self, consumer: &WorkerContext) -> anyhow::Result<()> {
        let (config, mut redis) = (&self.config, self.redis.shared());
        let fetched: Vec<String> = redis.smembers(config.inflight_set_for(consumer)).await?;
        let mut discard = redis::pipe();
        discard.del(&[config.inflight_set_for(consumer), config.worker_metadata_key(consumer)]);
        discard.zrem(config.workers_set(), consumer.name());
        for task in fetched {
            discard.sadd(config.dead_jobs_set(), task);
        }
        Ok(discard.exec_async(&mut redis).await?)
    }
}
