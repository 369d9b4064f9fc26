//! Charts as SVG, for `--plot`.

use std::fmt::Write;
use std::path::Path;

use super::failure::{Name, Outcome};

const HEIGHT: f64 = 420.0;
/// The edges of the area that holds the data. The legend stands to its right.
const LEFT: f64 = 70.0;
const TOP: f64 = 60.0;
const BOTTOM: f64 = 365.0;
const LINE_HEIGHT: f64 = 13.0;
const LETTER_WIDTH: f64 = 7.0;
const TITLE_LETTER_WIDTH: f64 = 9.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
];

/// One pair of axes and what is drawn on them.
pub struct Chart {
    pub title: String,
    pub subtitle: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

pub struct Axis {
    pub label: &'static str,
    pub scale: Scale,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// Starts at zero, so that heights can be compared.
    Linear,
    Log,
}

/// Points of one colour, with an entry in the legend.
pub struct Series {
    pub name: String,
    /// Whether a line joins the points, in their order.
    pub joined: bool,
    /// Those that the axes cannot show, such as 0 on a log scale, are left out.
    pub points: Vec<Point>,
}

pub struct Point {
    pub x: f64,
    pub y: f64,
    /// May be empty.
    pub label: String,
}

/// How charts share the width of a picture.
#[derive(Clone, Copy)]
struct Layout {
    columns: usize,
    /// The width of one chart, and the right edge of its data.
    width: f64,
    right: f64,
}

const STACKED: Layout = Layout {
    columns: 1,
    width: 760.0,
    right: 580.0,
};
const PAIRED: Layout = Layout {
    columns: 2,
    width: 540.0,
    right: 440.0,
};

/// Writes `charts` to `path` as one picture, one below the other.
pub fn save(charts: &[Chart], path: &Path) -> Outcome {
    write(&picture(charts, STACKED), path)
}

/// The same with two narrow charts in each row.
pub fn save_pairs(rows: &[[Chart; 2]], path: &Path) -> Outcome {
    write(&picture(rows.as_flattened(), PAIRED), path)
}

fn write(picture: &str, path: &Path) -> Outcome {
    let written = std::fs::File::create(path).and_then(|mut file| {
        std::io::Write::write_all(&mut file, picture.as_bytes())?;
        // Network file systems report a failed write only here.
        Ok(nix::unistd::close(file)?)
    });
    written.map_err(|cause| Name::of(path).cannot("write", &cause))
}

fn picture(charts: &[Chart], layout: Layout) -> String {
    let corner = |column: usize, row: usize| (layout.width * column as f64, HEIGHT * row as f64);
    let (width, height) = corner(layout.columns, charts.len() / layout.columns);
    let mut svg = Svg(String::new());
    svg.add(format_args!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">"#
    ));
    svg.add(r#"<rect width="100%" height="100%" fill="white"/>"#);
    for (at, chart) in charts.iter().enumerate() {
        let (left, top) = corner(at % layout.columns, at / layout.columns);
        svg.add(format_args!(r#"<g transform="translate({left} {top})">"#));
        chart.draw(&mut svg, layout.right);
        svg.add("</g>");
    }
    svg.add("</svg>");
    svg.0
}

impl Chart {
    fn shows(&self, point: &Point) -> bool {
        self.x.scale.apply(point.x).is_finite() && self.y.scale.apply(point.y).is_finite()
    }

    #[rustfmt::skip]
    fn draw(&self, svg: &mut Svg, right: f64) {
        let points = || self.series.iter().flat_map(|it| &it.points).filter(|it| self.shows(it));
        let across = Ruler::new(self.x.scale, points().map(|it| it.x), (LEFT, right));
        let up = Ruler::new(self.y.scale, points().map(|it| it.y), (BOTTOM, TOP));
        let (middle, grid) = (r#"text-anchor="middle""#, "#e0e0e0");
        svg.text((LEFT, 24.0), r#"font-size="15" font-weight="bold""#, &ending(&self.title, right));
        svg.text((LEFT, 43.0), r##"fill="#555""##, &self.subtitle);
        for &tick in &across.ticks {
            let x = across.place(tick);
            svg.line(&[(x, TOP), (x, BOTTOM)], grid);
            svg.text((x, BOTTOM + 17.0), middle, &number(tick));
        }
        for &tick in &up.ticks {
            let y = up.place(tick);
            svg.line(&[(LEFT, y), (right, y)], grid);
            svg.text((LEFT - 7.0, y + 4.0), r#"text-anchor="end""#, &number(tick));
        }
        svg.line(&[(LEFT, TOP), (LEFT, BOTTOM), (right, BOTTOM)], "black");
        svg.text(((LEFT + right) / 2.0, BOTTOM + 38.0), middle, self.x.label);
        let turned = format!(r#"{middle} transform="rotate(-90)""#);
        svg.text((-(TOP + BOTTOM) / 2.0, 20.0), &turned, self.y.label);

        let mut labels = Vec::new();
        for (at, (series, colour)) in self.series.iter().zip(COLOURS.iter().cycle()).enumerate() {
            let shown = || series.points.iter().filter(|it| self.shows(it));
            let spots: Vec<_> = shown().map(|it| (across.place(it.x), up.place(it.y))).collect();
            if series.joined {
                svg.line(&spots, colour);
            }
            for (point, &spot) in shown().zip(&spots) {
                svg.dot(spot, colour);
                if !point.label.is_empty() {
                    let spot = free_spot(spot, &point.label, &mut labels);
                    svg.text(spot, &format!(r#"fill="{colour}""#), &point.label);
                }
            }
            let y = TOP + 8.0 + 20.0 * at as f64;
            svg.dot((right + 24.0, y), colour);
            svg.text((right + 34.0, y + 4.0), "", &series.name);
        }
    }
}

/// As much of the end of `title` as fits in `width`: the end of a path tells most.
fn ending(title: &str, width: f64) -> String {
    let fitting = (width / TITLE_LETTER_WIDTH) as usize;
    match title.chars().count().saturating_sub(fitting) {
        0 => title.into(),
        excess => "…".chars().chain(title.chars().skip(excess + 1)).collect(),
    }
}

type Spot = (f64, f64);

/// A corner of `point` for `label` that the labels in `taken`, each with its width, leave free.
fn free_spot(point: Spot, label: &str, taken: &mut Vec<(Spot, f64)>) -> Spot {
    let width = LETTER_WIDTH * label.chars().count() as f64;
    let (left, right) = (point.0 - 5.0 - width, point.0 + 5.0);
    let (above, below) = (point.1 - 6.0, point.1 + 15.0);
    let corners = [(right, above), (left, below), (right, below), (left, above)];
    let is_free = |&(x, y): &Spot| {
        taken.iter().all(|&(other, other_width)| {
            (y - other.1).abs() >= LINE_HEIGHT || x + width <= other.0 || other.0 + other_width <= x
        })
    };
    let spot = corners.into_iter().find(is_free).unwrap_or(corners[0]);
    taken.push((spot, width));
    spot
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.log10(),
        }
    }
}

/// Maps the values between its first and last tick onto a span of pixels.
struct Ruler {
    scale: Scale,
    ticks: Vec<f64>,
    pixels: (f64, f64),
}

impl Ruler {
    fn new(scale: Scale, values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let (low, high) = (values.map(|value| (value, value)))
            .reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)))
            .unwrap_or((1.0, 1.0));
        let ticks = match scale {
            Scale::Linear => even_ticks(low.min(0.0), if high > 0.0 { high } else { 1.0 }),
            Scale::Log => log_ticks(low, high),
        };
        Self {
            scale,
            ticks,
            pixels,
        }
    }

    fn place(&self, value: f64) -> f64 {
        let [low, high, value] = [self.ticks[0], self.ticks[self.ticks.len() - 1], value]
            .map(|value| self.scale.apply(value));
        self.pixels.0 + (self.pixels.1 - self.pixels.0) * (value - low) / (high - low)
    }
}

/// 1, 2 and 5 times each power of ten, upwards from the last power that is not above `start`.
fn round_numbers(start: f64) -> impl Iterator<Item = f64> {
    (start.log10().floor() as i32..)
        .flat_map(|power| [1.0, 2.0, 5.0].map(|it| it * 10_f64.powi(power)))
}

fn even_ticks(low: f64, high: f64) -> Vec<f64> {
    let least = (high - low) / 8.0;
    let step = (round_numbers(least).find(|&step| step >= least)).unwrap_or(least);
    let steps = (low / step).floor() as i32..=(high / step).ceil() as i32;
    steps.map(|count| f64::from(count) * step).collect()
}

fn log_ticks(low: f64, high: f64) -> Vec<f64> {
    let stride = if high / low > 1000.0 { 3 } else { 1 };
    let mut ticks = Vec::new();
    for tick in round_numbers(low).step_by(stride) {
        if tick <= low {
            ticks.clear();
        }
        ticks.push(tick);
        if tick >= high && ticks.len() > 1 {
            break;
        }
    }
    ticks
}

/// Short enough for close ticks, and without the noise that multiplying leaves in the last digits.
fn number(value: f64) -> String {
    let (value, prefix) = match value.abs() {
        1e6.. => (value / 1e6, "M"),
        1e3.. => (value / 1e3, "k"),
        _ => (value, ""),
    };
    format!("{}{prefix}", (value * 1e9).round() / 1e9)
}

struct Svg(String);

impl Svg {
    fn add(&mut self, element: impl std::fmt::Display) {
        let _ = writeln!(self.0, "{element}");
    }

    fn line(&mut self, spots: &[Spot], colour: &str) {
        let spots: Vec<_> = (spots.iter().map(|(x, y)| format!("{x:.1},{y:.1}"))).collect();
        let spots = spots.join(" ");
        self.add(format_args!(
            r#"<polyline points="{spots}" fill="none" stroke="{colour}"/>"#
        ));
    }

    fn dot(&mut self, (x, y): Spot, colour: &str) {
        self.add(format_args!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="{colour}"/>"#
        ));
    }

    fn text(&mut self, (x, y): Spot, attributes: &str, text: &str) {
        // XML has no way to write control characters and these two.
        let text = (Name::of(text).to_string())
            .replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}")
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        self.add(format_args!(
            r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{text}</text>"#
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(text: &str, scale: Scale, values: &[f64]) -> String {
        let points = values.iter().map(|&value| Point {
            x: value,
            y: value,
            label: text.into(),
        });
        picture(
            &[Chart {
                title: text.into(),
                subtitle: text.into(),
                x: Axis { label: "x", scale },
                y: Axis { label: "y", scale },
                series: vec![Series {
                    name: text.into(),
                    joined: true,
                    points: points.collect(),
                }],
            }],
            STACKED,
        )
    }

    #[test]
    fn all_text_is_escaped() {
        let svg = drawn("<a>&\x1b", Scale::Linear, &[1.0]);
        assert_eq!(svg.matches(r">&lt;a&gt;&amp;\u{1b}<").count(), 4);
    }

    #[test]
    fn ticks_are_round_and_enclose_the_values() {
        assert_eq!(even_ticks(0.0, 9.0), [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]);
        assert_eq!(log_ticks(30.0, 150.0), [20.0, 50.0, 100.0, 200.0]);
        assert_eq!(log_ticks(3.0, 9e3), [1.0, 10.0, 100.0, 1e3, 1e4]);
        assert_eq!([0.1 * 3.0, 2500.0, 1e7].map(number), ["0.3", "2.5k", "10M"]);
    }

    #[test]
    fn values_without_a_range_or_a_place_leave_the_picture_valid() {
        for scale in [Scale::Linear, Scale::Log] {
            for values in [
                &[][..],
                &[0.0],
                &[1.0, 1.0],
                &[f64::NAN, f64::INFINITY, 2.0],
            ] {
                let svg = drawn("", scale, values);
                assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
            }
        }
    }
}
