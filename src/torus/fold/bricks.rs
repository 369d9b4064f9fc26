//! Groups that are bricks of a picture: eight words from each of four rows.
//!
//! The words of a brick are nearer to each other than 32 in a row, so one magnitude suits them better.

use super::scale::GROUP;

/// The rows of a brick.
pub const BRICK_ROWS: usize = 4;
/// The words of a brick in one row.
pub const OCTET: usize = GROUP / BRICK_ROWS;

/// The numbers of the octets of a tile that make up one group.
pub type Brick = [u16; BRICK_ROWS];

/// The octets of each group of a tile. Kept from tile to tile, since most are alike.
#[derive(Default)]
pub struct Bricks {
    row: usize,
    octets: Vec<u16>,
}

impl Bricks {
    /// The `groups` of a tile whose rows have `row` words, at least an octet. Each octet is in one.
    pub fn of(&mut self, row: usize, groups: usize) -> &[Brick] {
        let count = groups * BRICK_ROWS;
        if (self.row, self.octets.len()) != (row, count) {
            self.row = row;
            self.lay(count);
        }
        self.octets.as_chunks().0
    }

    /// First the bricks of each whole strip of rows, and then the octets that these leave.
    fn lay(&mut self, count: usize) {
        let (row, across) = (self.row, self.row / OCTET);
        let start = |number: usize| number * row / OCTET;
        let rows = count * OCTET / (BRICK_ROWS * row) * BRICK_ROWS;
        let bricks = (0..rows).step_by(BRICK_ROWS).flat_map(|top| {
            (0..across).flat_map(move |place| {
                (top..top + BRICK_ROWS).map(move |number| start(number) + place)
            })
        });
        let ends = (0..rows).flat_map(|number| start(number) + across..start(number + 1));
        self.octets.clear();
        let octets = bricks.chain(ends).chain(start(rows)..count);
        octets.for_each(|octet| self.octets.push(octet as u16));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bricks_come_first_and_then_what_they_leave() {
        let groups = [[0, 2, 5, 7], [1, 3, 6, 8], [4, 9, 10, 11]];
        assert_eq!(Bricks::default().of(20, 3), groups);
    }

    #[test]
    fn every_octet_is_in_one_group() {
        let mut bricks = Bricks::default();
        for (row, groups) in
            (OCTET..300).flat_map(|row| [1, 7, 128, 2048].map(|groups| (row, groups)))
        {
            let mut octets = bricks.of(row, groups).concat();
            octets.sort_unstable();
            assert!(
                octets.into_iter().eq(0..(groups * BRICK_ROWS) as u16),
                "{row} {groups}"
            );
        }
    }
}
