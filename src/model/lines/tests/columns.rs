//! Random trees of columns, such as no encoder writes, against a plain reading of the format.

use crate::coding::streams::StreamWriter;
use crate::model::interface::Scratch;
use crate::model::lines::lanes::{Lane, LaneEncoder, Meaning, Tools};
use crate::model::records::RecordsEncoder;
use crate::model::{BlockDecoder, SectionKind, Settings};
use crate::simd::Isa;
use crate::testing::Random;
use crate::wire::{Malformed, put_count};
use crate::work::SearchBudget;

type Values = Vec<Vec<u8>>;

/// The parts of a section, written as its values are made up.
struct Section {
    random: Random,
    structure: Vec<u8>,
    text: Vec<u8>,
    lanes: Vec<Vec<i64>>,
    /// The longest string.
    longest: usize,
    /// What counts against the limits of the format.
    values: usize,
    joined: usize,
}

impl Section {
    fn put(&mut self, numbers: &[usize]) {
        numbers
            .iter()
            .for_each(|&number| put_count(&mut self.structure, number));
    }

    fn string(&mut self, len: usize) -> Vec<u8> {
        let string: Vec<u8> = (0..len)
            .map(|_| b',' + self.random.below(3) as u8)
            .collect();
        self.text.extend(string.iter().chain(&[0]));
        string
    }

    fn any_string(&mut self) -> Vec<u8> {
        let len = self.random.below(self.longest + 1) >> self.random.below(4);
        self.string(len)
    }

    fn words(&mut self, count: usize) -> Vec<i64> {
        let (base, spread) = (
            self.random.next() as i64 >> self.random.below(64),
            self.random.below(64),
        );
        let spread = [spread, 58, 62][self.random.below(3)];
        let words: Vec<i64> = (0..count)
            .map(|_| base.wrapping_add(self.random.next() as i64 >> spread))
            .collect();
        self.lanes.push(words.clone());
        words
    }

    /// A lane of numbers below `limit`, in runs.
    fn indexes(&mut self, count: usize, limit: usize) -> Vec<usize> {
        let (run, mut index) = ([1, 200][self.random.below(2)], 0);
        let next = |_| {
            index = if self.random.below(run) == 0 {
                self.random.below(limit)
            } else {
                index
            };
            index
        };
        let indexes: Vec<usize> = (0..count).map(next).collect();
        self.lanes
            .push(indexes.iter().map(|&index| index as i64).collect());
        indexes
    }

    fn column(&mut self, count: usize, depth: usize) -> Values {
        let kind = if depth == 0 && self.random.below(5) > 0 {
            5
        } else {
            self.random.below(if depth < 4 { 6 } else { 3 })
        };
        self.values += count;
        self.put(&[kind]);
        match kind {
            0 => (0..count).map(|_| self.any_string()).collect(),
            1 => self.numbers(count),
            2 => self.stamps(count),
            3 => {
                let entry_count = count.min(1 + self.random.below(40));
                let ids = self.indexes(count, entry_count);
                self.put(&[entry_count]);
                let entry_kind = self.structure.len();
                let entries = self.column(entry_count, depth + 1);
                self.joined +=
                    usize::from(self.structure[entry_kind] != 0) * entries.concat().len();
                ids.iter().map(|&id| entries[id].clone()).collect()
            }
            4 => {
                let one_in = 1 + self.random.below(20);
                let rows: Vec<usize> = (0..count)
                    .filter(|_| self.random.below(one_in) == 0)
                    .collect();
                self.put(&[rows.len()]);
                self.lanes
                    .push(rows.iter().map(|&row| row as i64).collect());
                let mut values = self.column(count, depth + 1);
                rows.iter()
                    .zip(self.column(rows.len(), depth + 1))
                    .for_each(|(&row, patch)| values[row] = patch);
                values
            }
            _ => self.join(count, depth),
        }
    }

    fn numbers(&mut self, count: usize) -> Values {
        let scale = [0, 2, self.random.below(19)][self.random.below(3)];
        let (decimals, digits) = (
            self.random.below(scale + 1),
            1 + self.random.below(3.min(19 - scale)),
        );
        let width =
            usize::from(decimals == scale) * [0, self.random.below(25)][self.random.below(2)];
        let noise_digits = self.random.below(2) * self.random.below(scale + 1);
        self.put(&[scale, decimals, digits, width, b'.'.into(), noise_digits]);
        let mut words = self.words(count);
        if noise_digits > 0 {
            for (word, noise) in words.iter_mut().zip(self.words(count)) {
                *word = word
                    .wrapping_mul(10_i64.pow(noise_digits as u32))
                    .wrapping_add(noise);
            }
        }
        let spell = |word: i64| {
            let all = format!("{:01$}", word.unsigned_abs(), scale + digits);
            let (whole, fraction) = all.split_at(all.len() - scale);
            let fraction = &fraction[..fraction.trim_end_matches('0').len().max(decimals)];
            let (sign, point) = (
                if word < 0 { "-" } else { "" },
                if fraction.is_empty() { "" } else { "." },
            );
            format!("{:>width$}", [sign, whole, point, fraction].concat()).into_bytes()
        };
        words.into_iter().map(spell).collect()
    }

    /// The fields lie anywhere, and may overlap.
    fn stamps(&mut self, count: usize) -> Values {
        let (len, field_count) = (
            8 + self.random.below(self.longest.min(41)),
            self.random.below(7),
        );
        self.put(&[len]);
        self.structure.extend(vec![b':'; len]);
        self.put(&[field_count]);
        let mut fields = Vec::new();
        for _ in 0..field_count {
            let form = self.random.below(9);
            let (size, most) = if form == 0 {
                (3, 12)
            } else {
                (form, 10_usize.pow(form as u32))
            };
            let least = self.random.below(most);
            let field = [
                self.random.below(len - size + 1),
                form,
                least,
                1 + self.random.below(most - least),
            ];
            self.put(&field);
            fields.push(field);
        }
        let fill = |word: i64| {
            let (mut rest, mut stamp) = (word as u64, vec![b':'; len]);
            for &[place, form, least, radix] in fields.iter().rev() {
                let number = least + (rest % radix as u64) as usize;
                let text = match form {
                    0 => "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * number..][..3].to_owned(),
                    digits => format!("{number:0digits$}"),
                };
                stamp[place..][..text.len()].copy_from_slice(text.as_bytes());
                rest /= radix as u64;
            }
            stamp
        };
        self.words(count).into_iter().map(fill).collect()
    }

    fn join(&mut self, count: usize, depth: usize) -> Values {
        let (template_count, column_count) = (
            1 + self.random.below(3),
            self.random.below(if depth == 0 { 10 } else { 3 }),
        );
        self.put(&[template_count, column_count]);
        let choices = if template_count > 1 {
            self.indexes(count, template_count)
        } else {
            vec![0; count]
        };
        let mut templates = Vec::new();
        for _ in 0..template_count {
            let is_in_order = self.random.below(4) > 0;
            let slot_count = if is_in_order {
                column_count
            } else {
                self.random.below(column_count + 1)
            };
            self.put(&[slot_count]);
            let mut slots = Vec::new();
            for slot in 0..=slot_count {
                let column = (slot < slot_count).then(|| {
                    if is_in_order {
                        slot
                    } else {
                        self.random.below(column_count)
                    }
                });
                self.put(column.map(|column| column + 1).as_slice());
                slots.push((
                    if self.random.below(2) == 0 {
                        self.string(1)
                    } else {
                        self.any_string()
                    },
                    column,
                ));
            }
            templates.push(slots);
        }
        let slots = || choices.iter().flat_map(|&choice| &templates[choice]);
        let mut columns = Vec::new();
        for column in 0..column_count {
            let count = slots().filter(|slot| slot.1 == Some(column)).count();
            self.put(&[count + 1]);
            columns.push(self.column(count, depth + 1).into_iter());
        }
        let mut values = Values::new();
        for &choice in &choices {
            let mut value = Vec::new();
            for (literal, column) in &templates[choice] {
                value.extend(literal);
                value.extend(
                    column
                        .and_then(|column| columns[column].next())
                        .unwrap_or_default(),
                );
            }
            self.joined += value.len();
            values.push(value);
        }
        values
    }

    /// The payload and the content, with the shortest tail that the limits allow less `shortfall`.
    fn made_up(seed: u64, shortfall: usize) -> Option<(Vec<u8>, Vec<u8>)> {
        let mut random = Random(seed);
        let (longest, rows) = (
            [4, 12, 30, 200][random.below(4)],
            [0, 5, 300, 1300][random.below(4)],
        );
        let mut section = Self {
            random,
            structure: Vec::new(),
            text: Vec::new(),
            lanes: Vec::new(),
            longest,
            values: 0,
            joined: 0,
        };
        section.put(&[rows]);
        // Joins of one slot add nothing to the content, but count its bytes again.
        let wrappers = if seed.is_multiple_of(4) { 5 } else { 0 };
        for _ in 0..wrappers {
            section.put(&[5, 1, 1, 1, 1, 0]);
            section.text.extend([0, 0]);
            section.values += rows;
        }
        let rows = section.column(rows, 0).concat();
        section.joined += wrappers * rows.len();
        let words = section.lanes.iter().map(Vec::len).sum::<usize>();
        // A tail makes the text as much longer as it makes the limit on the text.
        (section.text.len() + 2 <= rows.len() + 1024).then_some(())?;
        let least_len = 2 * section.values.max(words);
        let for_joined = section.joined.saturating_sub(1024).div_ceil(4);
        (shortfall == 0 || for_joined > least_len.max(rows.len()) + shortfall).then_some(())?;
        let tail = vec![
            b'~';
            (least_len.max(for_joined) - shortfall)
                .max(1)
                .saturating_sub(rows.len())
        ];
        let text = [&[0], &tail[..], &[0], &section.text].concat();
        let content = [rows, tail].concat();

        let isa = Isa::detect();
        let (mut streams, mut records, mut encoder) = (
            StreamWriter::new(isa),
            RecordsEncoder::new(isa),
            LaneEncoder::new(isa),
        );
        let lanes: Vec<Lane> = section
            .lanes
            .iter()
            .map(|words| Lane {
                words,
                meaning: Meaning::Numbers,
            })
            .collect();
        let mut tools = Tools {
            settings: &Settings::default(),
            streams: &mut streams,
            records: &mut records,
            budget: &mut SearchBudget::endless(),
        };
        let coded_lanes = encoder.encode(&mut tools, &lanes, &mut section.structure);
        (section.structure.len() <= content.len() + 1024).then_some(())?;
        let mut payload = Vec::new();
        SectionKind::Lines.put_header(content.len(), &mut payload);
        [0, text.len(), section.structure.len()]
            .iter()
            .for_each(|&field| put_count(&mut payload, field));
        streams.write_plain(&text, &mut payload);
        streams.write_plain(&section.structure, &mut payload);
        Some(([&payload[..], coded_lanes].concat(), content))
    }
}

#[test]
fn any_columns_print_as_the_format_says_at_every_level() {
    let mut decoders: Vec<_> = Isa::available().map(BlockDecoder::new).collect();
    let sections = (1..=600).filter_map(|seed| Some((seed, Section::made_up(seed, 0)?)));
    let mut tried = 0;
    for (seed, (payload, content)) in sections {
        for decoder in &mut decoders {
            let mut restored = vec![0xAA; content.len()];
            assert_eq!(decoder.decode(&payload, &mut restored), Ok(()), "{seed}");
            assert!(restored == content, "{seed}");
        }
        tried += 1;
    }
    assert!(tried > 300, "{tried}");
}

#[test]
fn one_joined_byte_too_many_is_refused() {
    let mut decoder = BlockDecoder::new(Isa::detect());
    let mut tried = 0;
    for (payload, mut content) in (1..=600).filter_map(|seed| Section::made_up(seed, 1)) {
        assert_eq!(
            decoder.decode(&payload, &mut content),
            Err(Malformed::Invalid("length of joined values"))
        );
        tried += 1;
    }
    assert!(tried > 10, "{tried}");
}
