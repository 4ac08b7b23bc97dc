//! Paging, as the `/v1` lists spell it.

use billing::Page;
use poem_openapi::Object;
use poem_openapi::registry::MetaSchema;
use poem_openapi::types::{ParseError, ParseFromParameter, ParseResult};

use super::{inline, schema_type};
use crate::App;
use crate::edge::error::{ApiError, Result};

const LARGEST: i32 = 1_000_000_000;
const DEFAULT_ROWS: i64 = 20;

/// A whole number in a query.
#[derive(Clone, Copy)]
pub struct Count(pub i64);

schema_type!(
    Count,
    "count",
    inline(MetaSchema { minimum: Some(0.into()), maximum: Some(LARGEST.into()), ..MetaSchema::new("integer") })
);

impl ParseFromParameter for Count {
    fn parse_from_parameter(text: &str) -> ParseResult<Self> {
        let count = text.trim().parse().ok().filter(|count| (0..=i64::from(LARGEST)).contains(count));
        count
            .map(Self)
            .ok_or_else(|| ParseError::custom(format!("must be a whole number, not negative and at most {LARGEST}")))
    }
}

impl Count {
    /// A page's length, within the configured limit.
    pub fn rows(given: Option<Self>, field: &str, app: &App) -> Result<i64> {
        let most = app.config.limits.page_rows;
        match given.map_or(DEFAULT_ROWS.min(most), |count| count.0) {
            rows if (1..=most).contains(&rows) => Ok(rows),
            _ => Err(ApiError::invalid(field, format!("must be from 1 to {most}"))),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Paging {
    page: i64,
    per_page: i64,
}

#[derive(Object)]
pub struct Pagination {
    page: i64,
    per_page: i64,
    total: i64,
    total_pages: i64,
}

impl Paging {
    pub fn new(app: &App, page: Option<Count>, per_page: Option<Count>) -> Result<Self> {
        match page.map_or(1, |page| page.0) {
            0 => Err(ApiError::invalid("page", "must be 1 or more; the first page is 1")),
            page => Ok(Self { page, per_page: Count::rows(per_page, "per_page", app)? }),
        }
    }

    pub fn page(self) -> Page {
        Page { limit: self.per_page, offset: (self.page - 1) * self.per_page }
    }

    pub fn of(self, total: i64) -> Pagination {
        Pagination {
            page: self.page,
            per_page: self.per_page,
            total,
            total_pages: (total + self.per_page - 1) / self.per_page,
        }
    }
}

/// Declares the envelope of a list.
macro_rules! page_type {
    ($name:ident, $row:ty) => {
        #[derive(poem_openapi::Object)]
        pub struct $name {
            success: bool,
            data: Vec<$row>,
            pagination: $crate::wire::Pagination,
        }

        impl $name {
            pub fn new<T>(paging: $crate::wire::Paging, paged: billing::Paged<T>) -> poem_openapi::payload::Json<Self>
            where
                $row: From<T>,
            {
                let data = paged.rows.into_iter().map(Into::into).collect();
                poem_openapi::payload::Json(Self { success: true, data, pagination: paging.of(paged.total) })
            }
        }
    };
}
pub(crate) use page_type;
