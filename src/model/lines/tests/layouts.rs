//! Seeded text that is neither a plain table, JSON nor a log, and what must be found in it.

use super::samples::{Event, rows};
use super::{found, section};
use crate::model::Model;
use crate::model::lines::cut::grain::Grain;
use crate::model::lines::syntax::{Candidates, Syntax};
use crate::simd::Isa;
use crate::testing::Random;

/// Ends a line after every `per_line` rows, and parts the others with `between`.
fn long_lines(
    count: usize,
    per_line: usize,
    between: &str,
    mut write: impl FnMut(&Event) -> String,
) -> String {
    rows(count, |event| {
        let is_last = event.id % per_line == per_line - 1;
        write(event) + if is_last { "\n" } else { between }
    })
}

fn unseparated(count: usize) -> String {
    rows(
        count,
        |Event {
             id,
             heat,
             load,
             dice,
             ..
         }| {
            format!(
                "0417729{id:06}N{load:07}99999{:05}{}AAQ{:03}\n",
                (heat * 100.0) as i64 + 5000,
                dice % 3,
                dice % 500
            )
        },
    )
}

fn padded(count: usize) -> String {
    rows(
        count,
        |Event {
             id,
             city,
             heat,
             load,
             dice,
             ..
         }| {
            let name = if dice % 5 == 0 { "" } else { &city[..1] };
            format!(
                "SITE {id:<7} {name:2} {:<9.2} {:<8} {heat:8.2} 1\n",
                heat * 3.0,
                load - 49_000
            )
        },
    )
}

/// Each of 40 names is there most of the time, and has values of its own size.
fn named(count: usize) -> String {
    let mut random = Random(11);
    rows(count / 4, |_| {
        let pairs = (1..=40).filter_map(|name| {
            let value = name * 397 % 1000 * 10 + random.below(8);
            (random.below(8) > 0).then(|| format!(" {name}:{value}"))
        });
        format!("1{}\n", pairs.collect::<String>())
    })
}

/// Each layout by name, with about `count` rows.
pub fn all(count: usize) -> Vec<(&'static str, String)> {
    let tuples = long_lines(
        count,
        400,
        ",",
        |Event {
             id,
             city,
             heat,
             load,
             ..
         }| { format!("({id},'{city}, (l\\'old)',{heat},{load})") },
    );
    let cells = long_lines(
        2 * count,
        150,
        "\t",
        |Event {
             heat, load, dice, ..
         }| { format!("{}:{load},{}:{heat:.2}", dice % 2, load + 7) },
    );
    let element = |Event {
                       id,
                       city,
                       heat,
                       load,
                       ..
                   }: &Event| {
        format!(
            "<site id=\"{id}\" name='{city} town'><heat>{heat}</heat><load>{load}</load></site>"
        )
    };
    let ragged = |Event {
                      id,
                      city,
                      heat,
                      load,
                      dice,
                      ..
                  }: &Event| {
        format!(
            "{id}\t{city}\t{heat}\t{load}\tok{}\n",
            "\tmore".repeat(dice % 4)
        )
    };
    let labels = |Event {
                      city, load, dice, ..
                  }: &Event| match dice % 2 {
        0 => format!("shop_items{{site=\"{city} town\",shelf=\"top\"}} {load}\n"),
        _ => format!("shop_open{{site=\"{city} town\"}} {}\n", dice % 3),
    };
    vec![
        ("no separators", unseparated(count)),
        ("padded on either side", padded(count)),
        ("tuples in long lines", tuples),
        ("fields inside fields", cells),
        ("named values", named(count)),
        ("markup", rows(count, |event| element(event) + "\n")),
        ("markup on one line", rows(count, element)),
        ("ragged rows", rows(count, ragged)),
        ("labels", rows(count, labels)),
        (
            "wrapped numbers",
            rows(4 * count, |event| {
                format!(
                    "{}{}",
                    event.load,
                    if event.dice < 100 { '\n' } else { ' ' }
                )
            }),
        ),
    ]
}

#[test]
fn each_name_gets_a_column() {
    let report = found(named(8000));
    // Three bits for each value, and little more than one for its name.
    assert!(
        report.lanes.len() >= 40 && 16 * report.coded < 2000 * 35 * 9,
        "{report:?}"
    );
}

#[test]
fn fields_with_no_separators_cost_what_delimited_ones_do() {
    let text = unseparated(6000);
    let delimit = |line: &str| {
        let fields = [0, 7, 13, 14, 21, 26, 31, 32, 35, 38]
            .windows(2)
            .map(|pair| &line[pair[0]..pair[1]]);
        fields.collect::<Vec<_>>().join(",") + "\n"
    };
    let delimited: String = text.lines().map(delimit).collect();
    let [bare, clean] = [text, delimited].map(found);
    assert!(
        4 * bare.coded < 5 * clean.coded,
        "{bare:?} against {clean:?}"
    );
}

#[test]
fn stray_quotes_do_not_hide_a_table() {
    let mut random = Random(6);
    let text = rows(3000, |event| {
        let marks: String = (0..12)
            .map(|_| char::from(b'!' + random.below(8) as u8))
            .collect();
        format!("{}\t{marks}\t{}\t{}\n", event.id, event.load, event.heat)
    });
    let report = section(text, Model::Auto);
    assert_eq!(report.lanes.len(), 4, "{report:?}");
}

#[test]
fn strings_of_a_small_alphabet_cost_their_entropy() {
    let (mut random, count, len) = (Random(8), 4000, 60);
    let mut string = |letters: &[u8]| -> String {
        (0..len)
            .map(|_| char::from(letters[random.below(letters.len())]))
            .collect()
    };
    let text = rows(count, |event| {
        format!(
            "{}\t{}\t{}\n",
            event.id,
            string(b"wxyz"),
            string(b"abcdefgh")
        )
    });
    // Two and three bits for a letter, and about eight for the end of each string.
    let (report, bits) = (section(text, Model::Auto), count * (5 * len + 16));
    assert!(
        100 * 8 * report.coded < 104 * bits,
        "{report:?} against {}",
        bits / 8
    );
}

#[test]
fn markup_varies_in_its_attributes_and_its_text() {
    let text = format!("{}<a b=\"c d\" e='f'>g h</a> <i j=k>\n l", " ".repeat(58));
    for isa in Isa::available() {
        let marks = Grain::Markup.mark(isa, text.as_bytes());
        let marked = text.char_indices().filter(|&(place, _)| marks.has(place));
        assert_eq!(
            marked.map(|(_, letter)| letter).collect::<String>(),
            "c dfg h k"
        );
    }
}

#[test]
fn paragraphs_on_long_lines_have_no_rows() {
    let text = super::samples::prose(40_000)
        .replace("n\n", ".\t")
        .replace('\n', " ")
        .replace('\t', "\n");
    let isa = Isa::available().next().expect("the portable level");
    let Candidates { syntaxes, is_sure } = Candidates::of(isa, text.as_bytes());
    let has_whole_lines =
        |it: &Syntax| matches!(it, Syntax::Delimited(layout) if layout.punctuation.ending == b'\n');
    assert!(
        !is_sure && syntaxes.iter().all(has_whole_lines),
        "{syntaxes:?}"
    );
}
