//! A section of a block, as `-lv` and `--analyze` show it.

use std::io::{self, Write};

use serde_json::{Value, json};
use torz::{Boundary, GroupReport, SectionReport};

use super::size::ratio;

pub fn shrinkage(len: usize, coded: usize) -> String {
    let ratio = ratio(len as u64, coded as u64);
    format!("{len} -> {coded} bytes, ratio {ratio:.3}")
}

pub fn section_text(section: &SectionReport) -> String {
    let width = section
        .record_width
        .map(|width| format!(", record width {width}"));
    let sizes = shrinkage(section.len, section.coded);
    let mut text = format!(
        "  {}{}: {sizes}\n",
        section.model,
        width.unwrap_or_default()
    );
    let coders: Vec<_> = (section.coders.iter())
        .map(|coder| format!("{} {} -> {}", coder.name, coder.symbols, coder.coded))
        .collect();
    for (label, items) in [
        ("lanes: ", &section.lanes),
        ("steps: ", &section.steps),
        ("coders:", &coders),
    ] {
        if !items.is_empty() {
            text += &format!("    {label} {}\n", items.join("; "));
        }
    }
    for (index, group) in section.groups.iter().enumerate() {
        text += &format!("    group {}: {}\n", index + 1, messages_text(group));
        let inner: String = group.sections.iter().map(section_text).collect();
        text.extend(inner.lines().map(|line| format!("    {line}\n")));
    }
    text
}

fn messages_text(group: &GroupReport) -> String {
    let count = group.messages;
    match group.boundary {
        _ if count == 1 => format!("1 stretch of {} bytes", group.len),
        Boundary::Width(width) => format!("{count} messages of {width} bytes"),
        Boundary::EndByte(b'\n') => format!("{count} lines"),
        Boundary::EndByte(byte) => format!("{count} messages that end with byte {byte:#04x}"),
        _ => format!("{count} stretches of varying length"),
    }
}

fn group_fields(group: &GroupReport) -> Value {
    let (width, end_byte) = match group.boundary {
        Boundary::Width(width) => (Some(width), None),
        Boundary::EndByte(byte) => (None, Some(byte)),
        _ => (None, None),
    };
    json!({
        "content_size": group.len,
        "messages": group.messages,
        "message_width": width,
        "end_byte": end_byte,
    })
}

fn section_fields(section: &SectionReport) -> Value {
    let coders = section.coders.iter().map(
        |coder| json!({ "name": coder.name, "symbols": coder.symbols, "coded_size": coder.coded }),
    );
    json!({
        "model": section.model,
        "content_size": section.len,
        "coded_size": section.coded,
        "record_width": section.record_width,
        "lanes": section.lanes,
        "steps": section.steps,
        "coders": coders.collect::<Value>(),
    })
}

pub fn section_json(section: &SectionReport) -> Value {
    let group_json = |group: &GroupReport| {
        let mut fields = group_fields(group);
        fields["sections"] = group.sections.iter().map(section_json).collect();
        fields
    };
    let mut fields = section_fields(section);
    fields["groups"] = section.groups.iter().map(group_json).collect();
    fields
}

/// The same as text. A block can have so many inner sections that one value would take 200 MiB.
pub fn write_section(out: &mut dyn Write, section: &SectionReport) -> io::Result<()> {
    write_with_list(
        out,
        &section_fields(section),
        ("groups", &section.groups),
        |out, group| {
            write_with_list(
                out,
                &group_fields(group),
                ("sections", &group.sections),
                write_section,
            )
        },
    )
}

/// Writes the object `fields` with one more, whose `key` names a list of `items`.
pub fn write_with_list<T>(
    out: &mut dyn Write,
    fields: &Value,
    (key, items): (&str, &[T]),
    write: impl Fn(&mut dyn Write, &T) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(open_list(fields, key).as_bytes())?;
    for (number, item) in items.iter().enumerate() {
        out.write_all(if number > 0 { b"," } else { b"" })?;
        write(out, item)?;
    }
    out.write_all(b"]}")
}

/// The object `fields`, which is not empty, up to the first item of one more that is a list.
pub fn open_list(fields: &Value, key: &str) -> String {
    let mut text = fields.to_string();
    text.pop();
    format!("{text},\"{key}\":[")
}
