use crate::{Error, Ulid};

/// Which part of a list to read, by counting rows.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    pub limit: i64,
    pub offset: i64,
}

/// A [`Page`], or the rows that follow a known one. Those stay the same however many are added meanwhile.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub limit: i64,
    pub offset: i64,
    pub after: Option<Ulid>,
}

/// A part of a list, and the length of the whole.
#[derive(Debug)]
pub struct Paged<T> {
    pub rows: Vec<T>,
    pub total: i64,
    pub has_more: bool,
}

impl From<Page> for Slice {
    fn from(page: Page) -> Self {
        Self::new(page, None)
    }
}

impl Slice {
    pub fn new(Page { limit, offset }: Page, after: Option<Ulid>) -> Self {
        Self { limit, offset: if after.is_some() { 0 } else { offset }, after }
    }

    pub fn page(self) -> Page {
        Page { limit: self.limit, offset: self.offset }
    }

    pub fn after_id(self) -> Option<String> {
        self.after.map(|id| id.to_string())
    }

    /// For a query's `LIMIT`: one row more, which says whether there are more.
    pub fn fetch(self) -> i64 {
        self.limit + 1
    }

    /// Takes what was [fetched](Self::fetch).
    pub fn cut<T>(self, mut rows: Vec<T>, total: i64) -> Paged<T> {
        let limit = usize::try_from(self.limit).unwrap_or(0);
        let has_more = rows.len() > limit;
        rows.truncate(limit);
        Paged { rows, total, has_more }
    }

    /// `is_known` says whether the list has the row that this slice follows.
    pub fn check(self, is_known: bool) -> Result<(), Error> {
        if self.after.is_none() || is_known { Ok(()) } else { Err(Self::unknown_row()) }
    }

    pub fn unknown_row() -> Error {
        Error::invalid("starting_after", "must be an id from this list")
    }
}

impl<T> Paged<T> {
    pub fn map<U>(self, change: impl FnMut(T) -> U) -> Paged<U> {
        Paged { rows: self.rows.into_iter().map(change).collect(), total: self.total, has_more: self.has_more }
    }
}
