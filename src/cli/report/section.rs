//! A section of a block, as `-lv` and `--analyze` show it.

use serde_json::{Value, json};
use torz::SectionReport;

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
    text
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
    })
}
