//! Seeded delimited text, JSON and logs.

use crate::testing::Random;

const CITIES: [&str; 6] = ["Oslo", "Zürich", "Lima", "Málaga", "Perth", "Kyoto"];
const LEVELS: [&str; 4] = ["INFO", "INFO", "WARN", "DEBUG"];

/// What a row is written from.
pub struct Event {
    pub id: usize,
    pub day: usize,
    pub clock: String,
    pub millis: usize,
    pub city: &'static str,
    pub level: &'static str,
    /// Two slow signals.
    pub heat: f64,
    pub load: i64,
    /// Noise, below 1000.
    pub dice: usize,
}

/// Joins what `write` makes of `count` events.
pub fn rows(count: usize, mut write: impl FnMut(&Event) -> String) -> String {
    let (mut random, mut time, mut heat, mut load) = (Random(7), 80_000_000, 300, 50_000);
    let row = |id| {
        time += 4000 + random.below(8);
        heat += random.below(21) as i64 - 10;
        load += random.below(41) as i64 - 20;
        let seconds = time / 1000;
        let [hour, minute] = [seconds / 3600 % 24, seconds / 60 % 60];
        write(&Event {
            id: 1000 + id,
            day: 9 + seconds / 86_400,
            clock: format!("{hour:02}:{minute:02}:{:02}", seconds % 60),
            millis: time % 1000,
            city: CITIES[random.below(CITIES.len())],
            level: LEVELS[random.below(LEVELS.len())],
            heat: heat as f64 / 100.0,
            load,
            dice: random.below(1000),
        })
    };
    (0..count).map(row).collect()
}

pub fn delimited(count: usize, delimiter: &str) -> String {
    let body = rows(
        count,
        |Event {
             id,
             day,
             clock,
             city,
             heat,
             load,
             dice,
             ..
         }| { format!("{id},2024-03-{day:02} {clock},{city},{heat:.2},{load},{dice}\n") },
    );
    format!("id,time,city,heat,load,dice\n{body}").replace(',', delimiter)
}

pub fn wide_delimited(count: usize, columns: usize) -> String {
    let mut random = Random(3);
    let mut levels: Vec<usize> = (0..columns).map(|_| random.below(900_000)).collect();
    rows(count, |_| {
        let cells = levels.iter_mut().map(|level| {
            *level += random.below(16);
            level.to_string()
        });
        cells.collect::<Vec<_>>().join(",") + "\n"
    })
}

fn object(
    Event {
        id,
        city,
        heat,
        load,
        ..
    }: &Event,
) -> String {
    format!(r#"{{"id":{id},"city":"{city}","at":{{"heat":{heat},"load":{load}}},"ok":true}}"#)
}

fn log4j(event: &Event) -> String {
    let Event {
        id,
        day,
        clock,
        millis,
        level,
        load,
        dice,
        ..
    } = event;
    let head = format!(
        "2024-03-{day:02} {clock},{millis:03} {level} [pool-{}]",
        dice % 4
    );
    match dice % 16 {
        0 => format!(
            "{head} org.shop.Cart: order {id} failed\njava.io.IOException: closed\n\
             \tat org.shop.Cart.save(Cart.java:{dice})\n\tat java.lang.Thread.run(Thread.java:750)\n"
        ),
        1..8 => format!("{head} org.shop.Cart: saved order {id}\n"),
        _ => format!("{head} org.shop.Store: order {id} leaves {load} items\n"),
    }
}

/// Each syntax by name, with about `count` rows.
pub fn all(count: usize) -> Vec<(&'static str, String)> {
    let rows = |write: fn(&Event) -> String| rows(count, write);
    let array = |items: String| format!("[{}]", items.trim_end_matches([',', '\n']));
    let pretty = |event: &Event| {
        let object = object(event).replace(':', ": ").replace(',', ",\n    ");
        format!(
            "  {},\n",
            object.replace('{', "{\n    ").replace('}', "\n  }")
        )
    };
    let mut all = vec![
        ("commas", delimited(count, ",")),
        ("tabs", delimited(count, "\t")),
        ("semicolons", delimited(count, ";")),
        ("pipes", delimited(count, "|")),
        ("spaces", delimited(count, " ")),
        (
            "quoted",
            rows(
                |Event {
                     id,
                     city,
                     heat,
                     load,
                     ..
                 }| {
                    format!("\"{id}\",\"{city}, \"\"old\"\"\ntown\",\"{heat}\",{load}\n")
                },
            ),
        ),
        (
            "aligned",
            rows(
                |Event {
                     id,
                     city,
                     heat,
                     load,
                     ..
                 }| { format!("{id:>7} {heat:>9.2} {load:>8}  {city}\n") },
            ),
        ),
        ("one column", rows(|event| format!("{}\n", event.load))),
        ("many columns", wide_delimited(count / 10, 300)),
        ("JSON Lines", rows(|event| object(event) + "\n")),
        ("JSON on one line", array(rows(|event| object(event) + ","))),
        ("pretty JSON", array(self::rows(count, pretty))),
        (
            "number array",
            array(rows(|event| format!("{},", event.load))),
        ),
        (
            "pretty number array",
            array(rows(|event| format!("  {},\n", event.load))),
        ),
        (
            "array of pairs",
            array(rows(|event| format!("[{},{}],", event.heat, event.load))),
        ),
        (
            "access log",
            rows(
                |Event {
                     id,
                     day,
                     clock,
                     load,
                     dice,
                     ..
                 }| {
                    let (host, status) = (dice % 20, if dice % 9 == 0 { 404 } else { 200 });
                    format!(
                        "10.0.3.{host} - - [{day:02}/Mar/2024:{clock} +0100] \"GET /item/{id} HTTP/1.1\" \
                 {status} {load} \"-\" \"Mozilla/5.0 (X11; Linux)\"\n"
                    )
                },
            ),
        ),
        (
            "syslog",
            rows(
                |Event {
                     id,
                     day,
                     clock,
                     load,
                     dice,
                     ..
                 }| match dice % 3 {
                    0 => format!("Mar {day:2} {clock} gate cron[{id}]: session closed\n"),
                    _ => format!(
                        "Mar {day:2} {clock} gate sshd[{id}]: Accepted key from port {load}\n"
                    ),
                },
            ),
        ),
        ("log4j", rows(log4j)),
        (
            "key=value",
            rows(
                |Event {
                     id,
                     day,
                     clock,
                     level,
                     city,
                     heat,
                     load,
                     ..
                 }| {
                    format!(
                        "ts=2024-03-{day:02}T{clock}Z level={level} msg=\"read in {city}\" id={id} \
                 heat={heat} took={load}ms\n"
                    )
                },
            ),
        ),
    ];
    all.extend(super::layouts::all(count));
    all
}

pub fn prose(words: usize) -> String {
    let stock = "the of a river and when she had walked, to morning was it never. house \
                 in that, their long by 1850 said; quietly with";
    let (stock, mut random) = (stock.split(' ').collect::<Vec<_>>(), Random(5));
    let word = |_| {
        let gap = if random.below(12) == 0 { "\n" } else { " " };
        stock[random.below(stock.len())].to_owned() + gap
    };
    (0..words).map(word).collect()
}
