//! Paging, as the `/v1` lists spell it.

use billing::{Page, Slice};
use poem_openapi::Object;
use poem_openapi::registry::MetaSchema;
use poem_openapi::types::{ParseError, ParseFromParameter, ParseResult};

use super::{inline, schema_type};

const NUMBER_MAX: i32 = 1_000_000_000;

/// A whole number in a query.
#[derive(Clone, Copy)]
pub struct Count(pub i64);

schema_type!(
    Count,
    "count",
    inline(MetaSchema { minimum: Some(0.into()), maximum: Some(NUMBER_MAX.into()), ..MetaSchema::new("integer") })
);

impl ParseFromParameter for Count {
    fn parse_from_parameter(text: &str) -> ParseResult<Self> {
        let count = text.trim().parse().ok().filter(|count| (0..=i64::from(NUMBER_MAX)).contains(count));
        count
            .map(Self)
            .ok_or_else(|| ParseError::custom(format!("must be a whole number, not negative and at most {NUMBER_MAX}")))
    }
}

#[derive(Object)]
pub struct Pagination {
    page: i64,
    per_page: i64,
    total: i64,
    total_pages: i64,
}

impl Pagination {
    pub fn new(page: Page, total: i64) -> Self {
        let per_page = page.limit;
        Self { page: page.offset / per_page + 1, per_page, total, total_pages: (total + per_page - 1) / per_page }
    }
}

/// What follows `starting_after`, in a list that is always read whole.
pub fn after<T>(
    mut all: Vec<T>,
    starting_after: Option<String>,
    id: impl Fn(&T) -> &String,
) -> billing::Result<Vec<T>> {
    let Some(last) = starting_after else { return Ok(all) };
    let position = all.iter().position(|row| *id(row) == last).ok_or_else(Slice::unknown_row)?;
    Ok(all.split_off(position + 1))
}

/// Declares the envelope of a list.
macro_rules! page_type {
    ($name:ident, $row:ty) => {
        #[derive(poem_openapi::Object)]
        pub struct $name {
            success: bool,
            data: Vec<$row>,
            has_more: bool,
            pagination: $crate::wire::Pagination,
        }

        impl $name {
            pub fn new<T>(slice: billing::Slice, paged: billing::Paged<T>) -> poem_openapi::payload::Json<Self>
            where
                $row: From<T>,
            {
                let data = paged.rows.into_iter().map(Into::into).collect();
                poem_openapi::payload::Json(Self {
                    success: true,
                    has_more: paged.has_more,
                    data,
                    pagination: $crate::wire::Pagination::new(slice.page(), paged.total),
                })
            }
        }
    };
}
pub(crate) use page_type;
