//! Two-dimensional plots as SVG.

use plotters::prelude::*;

use crate::exact::decimal::float_to_text;
use crate::numeric::elementary::{log10, pow};

pub(super) type Point = (f64, f64);

/// Okabe and Ito's colours, which stay apart under colour blindness.
const COLOURS: [(u8, u8, u8); 6] =
    [(0, 114, 178), (213, 94, 0), (204, 121, 167), (230, 159, 0), (86, 180, 233), (60, 60, 60)];
/// The palette's green marks good regions. No curve has it, so that none can be taken for a region.
const AREA: (u8, u8, u8) = (0, 158, 115);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Line,
    Crosses,
    Dots,
    /// A filled polygon, with an outline so that a very thin one shows.
    Area,
}

pub(super) struct Series {
    pub mark: Mark,
    pub colour: (u8, u8, u8),
    /// The name in the legend. A series with an empty label is not listed there.
    pub label: String,
    pub points: Vec<Point>,
}

#[derive(Default)]
pub(super) struct Plot {
    pub title: String,
    pub axes: [String; 2],
    /// On logarithmic axes the points hold the logarithms to base ten.
    pub logarithmic: bool,
    /// The ranges of the axes. By default they hold all the points.
    pub window: Option<[Point; 2]>,
    pub series: Vec<Series>,
}

/// A range around the finite values, with a margin.
pub(super) fn span(values: impl Iterator<Item = f64>, margin: f64) -> Point {
    let (low, high) = values
        .filter(|value| value.abs() < 1e100)
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
    let size = low.abs().max(high.abs());
    let pad = if high - low > 1e-12 * size {
        margin * (high - low)
    } else if size > 1e-100 {
        0.5 * size
    } else {
        1.0
    };
    (low - pad, high + pad)
}

impl Plot {
    pub fn new(title: &str, across: &str, up: &str) -> Self {
        Self { title: title.into(), axes: [across.into(), up.into()], ..Self::default() }
    }

    pub fn add(&mut self, mark: Mark, colour: usize, label: impl Into<String>, points: Vec<Point>) {
        self.series.push(Series { mark, colour: COLOURS[colour % COLOURS.len()], label: label.into(), points });
    }

    pub fn shade(&mut self, label: impl Into<String>, outline: Vec<Point>) {
        self.series.push(Series { mark: Mark::Area, colour: AREA, label: label.into(), points: outline });
    }

    pub fn to_svg(&self) -> String {
        let mut svg = String::new();
        // Drawing into a string cannot fail for want of a device.
        _ = self.draw(&mut svg);
        svg
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let [x, y] = self
            .window
            .unwrap_or_else(|| [span(points().map(|point| point.0), 0.0), span(points().map(|point| point.1), 0.06)]);
        let area = SVGBackend::with_string(svg, (560, 380)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(&self.title, ("sans-serif", 19))
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(x.0..x.1, y.0..y.1)?;
        let tick = |value: f64, (low, high): Point| {
            let digits = (log10(low.abs().max(high.abs()) / (high - low)).max(0.0) as usize + 4).min(16);
            if self.logarithmic {
                float_to_text(pow(10.0, value), 2)
            } else {
                float_to_text(if value.abs() < 1e-9 * (high - low) { 0.0 } else { value }, digits)
            }
        };
        let (across, up) = (|value: &f64| tick(*value, x), |value: &f64| tick(*value, y));
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .x_labels(7)
            .y_labels(8)
            .x_label_formatter(&across)
            .y_label_formatter(&up);
        mesh.max_light_lines(0).bold_line_style(RGBColor(228, 228, 228)).label_style(("sans-serif", 14)).draw()?;
        for series in &self.series {
            let (red, green, blue) = series.colour;
            let colour = RGBColor(red, green, blue);
            let points = series
                .points
                .iter()
                .filter(|point| !point.0.is_nan() && !point.1.is_nan())
                .map(|point| (point.0.clamp(x.0, x.1), point.1.clamp(y.0, y.1)));
            match series.mark {
                Mark::Line => chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?,
                Mark::Crosses => chart.draw_series(points.map(|point| Cross::new(point, 4, colour.stroke_width(2))))?,
                Mark::Dots => chart.draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?,
                Mark::Area => {
                    let outline: Vec<Point> = points.clone().chain(points.take(1)).collect();
                    chart.draw_series([Polygon::new(outline.clone(), colour.mix(0.18))])?;
                    chart.draw_series(LineSeries::new(outline, colour.mix(0.6)))?
                }
            };
        }
        Ok(area.present()?)
    }
}
