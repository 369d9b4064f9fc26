//! Adding up the sizes and times of files.

use std::time::Duration;

use super::codec::Codec;
use crate::cli::flags::command::Average;
use crate::cli::report::size;

/// What one codec spent on some content.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub archive: u64,
    pub compress: Duration,
    pub decompress: Duration,
}

/// One file, with a cost for each codec.
pub struct Measured {
    pub path: String,
    pub content: u64,
    pub costs: Vec<Cost>,
}

/// What one codec made of some files. Speeds are in millions of bytes of content a second.
#[derive(Clone, Copy)]
pub struct Row {
    pub codec: Codec,
    pub archive: u64,
    pub ratio: f64,
    pub compress: f64,
    pub decompress: f64,
}

impl Cost {
    /// The ratio and the two speeds.
    fn figures(self, content: u64) -> [f64; 3] {
        let speed = |time: Duration| content as f64 * 1e3 / time.as_nanos().max(1) as f64;
        [
            size::ratio(content, self.archive),
            speed(self.compress),
            speed(self.decompress),
        ]
    }
}

pub fn content(files: &[Measured]) -> u64 {
    files.iter().map(|file| file.content).sum()
}

/// A row for each codec. Some file must hold data.
pub fn rows(files: &[Measured], codecs: &[Codec], average: Average) -> Vec<Row> {
    let row = |(at, &codec): (usize, &Codec)| {
        let sum = files.iter().fold(Cost::default(), |sum, file| Cost {
            archive: sum.archive + file.costs[at].archive,
            compress: sum.compress + file.costs[at].compress,
            decompress: sum.decompress + file.costs[at].decompress,
        });
        let [ratio, compress, decompress] = match average {
            Average::OverBytes => sum.figures(content(files)),
            Average::OverFiles => {
                // An empty file has no ratio and no speed.
                let filled = || files.iter().filter(|file| file.content > 0);
                std::array::from_fn(|figure| {
                    let logarithms =
                        filled().map(|file| file.costs[at].figures(file.content)[figure].ln());
                    (logarithms.sum::<f64>() / filled().count() as f64).exp()
                })
            }
        };
        Row {
            codec,
            archive: sum.archive,
            ratio,
            compress,
            decompress,
        }
    };
    codecs.iter().enumerate().map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_file_counts_for_more_only_in_a_sum() {
        let file = |content, archive, micros| Measured {
            path: String::new(),
            content,
            costs: vec![Cost {
                archive,
                compress: Duration::from_micros(micros),
                decompress: Duration::from_micros(micros / 2),
            }],
        };
        let files = [file(9000, 4500, 90), file(1000, 125, 40), file(0, 375, 70)];
        for (average, expected) in [
            (Average::OverBytes, [2.0, 50.0, 100.0]),
            (Average::OverFiles, [4.0, 50.0, 100.0]),
        ] {
            let row = rows(&files, &[Codec::Memcpy], average)[0];
            let figures = [row.ratio, row.compress, row.decompress];
            assert_eq!(figures.map(|it| (it * 1e6).round() / 1e6), expected);
            assert_eq!(row.archive, 5000);
        }
    }
}
