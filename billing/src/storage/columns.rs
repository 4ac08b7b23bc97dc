//! Rows as the arrays that a statement's `unnest` takes.

pub(crate) trait Columns<Row> {
    fn column<'a, Cell>(&'a self, cell: impl FnMut(&'a Row) -> Cell) -> Vec<Cell>
    where
        Row: 'a;
}

impl<Row> Columns<Row> for [Row] {
    fn column<'a, Cell>(&'a self, cell: impl FnMut(&'a Row) -> Cell) -> Vec<Cell> {
        self.iter().map(cell).collect()
    }
}
