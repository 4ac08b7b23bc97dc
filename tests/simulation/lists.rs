//! Reading Holdfast's lists.

use super::platform::seconds;
use crate::harness::*;

pub async fn all_rows(who: &Client, path: &str) -> Vec<Value> {
    rows_since(who, path, i64::MIN).await
}

/// Of a list that has the newest first.
pub async fn rows_since(who: &Client, path: &str, since: i64) -> Vec<Value> {
    let mut rows = Vec::new();
    for page in 1.. {
        let answer = who.get(&format!("{path}?per_page=100&page={page}")).await.ok();
        let listed = answer["data"].as_array().unwrap();
        let is_recent = |row: &&Value| seconds(&row["created_at"]) >= Some(since);
        rows.extend(listed.iter().filter(is_recent).cloned());
        if answer["has_more"] == false || listed.last().filter(is_recent).is_none() {
            break;
        }
    }
    rows
}
