//! A section of a block, as `-lv` and `--analyze` show it.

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

fn group_json(group: &GroupReport) -> Value {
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
        "sections": group.sections.iter().map(section_json).collect::<Value>(),
    })
}

pub fn section_json(section: &SectionReport) -> Value {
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
        "groups": section.groups.iter().map(group_json).collect::<Value>(),
    })
}
