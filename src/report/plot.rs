//! Two-dimensional plots as SVG.

use plotters::prelude::*;

use super::axis::{Axis, Scale};

pub(super) type Point = (f64, f64);

/// Okabe and Ito's colours, which stay apart under colour blindness, and then some of Tol's.
const COLOURS: [(u8, u8, u8); 12] = [
    (0, 114, 178),
    (213, 94, 0),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (51, 34, 136),
    (136, 34, 85),
    (153, 153, 51),
    (102, 51, 0),
    (170, 68, 238),
    (238, 51, 119),
    (119, 136, 153),
];
/// The palette's green marks good regions. No curve has it, so that none can be taken for a region.
const AREA: (u8, u8, u8) = (0, 158, 115);
/// The colour of limits, targets and other guides.
const GUIDE: (u8, u8, u8) = (70, 70, 70);
/// The picture's width and height in pixels.
const SIZE: (u32, u32) = (560, 380);
/// The ratio of height to width of the part of the picture within the axes.
pub(super) const ASPECT: f64 = 283.0 / 452.0;
/// The library rounds to whole units, which would make curves jagged. So a pixel is this many units.
const UNITS: u32 = 10;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Line,
    Dashes,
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
    pub scales: [Scale; 2],
    /// The ranges of the axes. By default they hold all the points.
    pub window: [Option<Point>; 2],
    pub series: Vec<Series>,
    /// The figures that belong to the plot, which are shown below it.
    pub caption: String,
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

    /// Adds a limit, a target or a landmark, in a neutral colour.
    pub fn guide(&mut self, mark: Mark, label: impl Into<String>, points: Vec<Point>) {
        self.series.push(Series { mark, colour: GUIDE, label: label.into(), points });
    }

    pub fn shade(&mut self, label: impl Into<String>, outline: Vec<Point>) {
        self.series.push(Series { mark: Mark::Area, colour: AREA, label: label.into(), points: outline });
    }

    pub fn to_svg(&self) -> String {
        let mut svg = String::new();
        // Drawing into a string cannot fail for want of a device.
        _ = self.draw(&mut svg);
        let size = |units: u32| format!("width=\"{}\" height=\"{}\"", SIZE.0 * units, SIZE.1 * units);
        svg.replacen(&size(UNITS), &format!("{} stroke-linejoin=\"round\"", size(1)), 1)
    }

    fn position(&self, (x, y): Point) -> Point {
        (self.scales[0].position(x), self.scales[1].position(y))
    }

    /// The ranges of the axes, as positions.
    fn frame(&self) -> [Point; 2] {
        let positions = || self.series.iter().flat_map(|series| &series.points).map(|&point| self.position(point));
        let all = [span(positions().map(|point| point.0), 0.0), span(positions().map(|point| point.1), 0.06)];
        [0, 1].map(|axis| {
            let given = self.window[axis].map(|ends| [ends.0, ends.1].map(|end| self.scales[axis].position(end)));
            given.map_or(all[axis], |ends| span(ends.into_iter(), 0.0))
        })
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let frame @ [x, y] = self.frame();
        let (across, up) = (Axis::new(self.scales[0], x), Axis::new(self.scales[1], y));
        let area = SVGBackend::with_string(svg, (SIZE.0 * UNITS, SIZE.1 * UNITS)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(&self.title, ("sans-serif", 22 * UNITS))
            .margin(14 * UNITS)
            .margin_top(8 * UNITS)
            .x_label_area_size(50 * UNITS)
            .y_label_area_size(80 * UNITS)
            .build_cartesian_2d(across.clone(), up.clone())?;
        let (across, up) = (|at: &f64| across.label(*at), |at: &f64| up.label(*at));
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.axes[0]).y_desc(&self.axes[1]).x_label_formatter(&across).y_label_formatter(&up);
        mesh.bold_line_style(RGBColor(228, 228, 228).stroke_width(UNITS)).axis_style(BLACK.stroke_width(UNITS));
        mesh.set_all_tick_mark_size(4 * UNITS).label_style(("sans-serif", 19 * UNITS)).draw()?;
        for series in &self.series {
            let colour = RGBColor(series.colour.0, series.colour.1, series.colour.2);
            let (thick, thin) = (colour.stroke_width(2 * UNITS), colour.stroke_width(5 * UNITS / 4));
            let points: Vec<Point> = series.points.iter().map(|&point| self.position(point)).collect();
            let visible =
                points.iter().copied().filter(|at| (x.0..=x.1).contains(&at.0) && (y.0..=y.1).contains(&at.1));
            match series.mark {
                Mark::Line => {
                    chart.draw_series(clipped(&points, frame).into_iter().map(|part| PathElement::new(part, thick)))?
                }
                Mark::Dashes => {
                    let dashed = |part| DashedLineSeries::new(part, 6 * UNITS, 4 * UNITS, thin);
                    chart.draw_series(clipped(&points, frame).into_iter().flat_map(dashed))?
                }
                Mark::Crosses => chart.draw_series(visible.map(|point| Cross::new(point, 4 * UNITS, thick)))?,
                Mark::Dots => chart.draw_series(visible.map(|point| Circle::new(point, 4 * UNITS, colour.filled())))?,
                Mark::Area => {
                    let corners = points.iter().chain(points.first()).filter(|at| !at.0.is_nan() && !at.1.is_nan());
                    let outline: Vec<Point> = corners.map(|at| (at.0.clamp(x.0, x.1), at.1.clamp(y.0, y.1))).collect();
                    chart.draw_series([Polygon::new(outline.clone(), colour.mix(0.18))])?;
                    chart.draw_series([PathElement::new(outline, colour.mix(0.6).stroke_width(UNITS))])?
                }
            };
        }
        Ok(area.present()?)
    }
}

/// The parts of a curve within the frame, by Liang and Barsky's test. A point that is not finite breaks the curve,
/// and one that is within a third of a pixel of the last is left out.
fn clipped(points: &[Point], [x, y]: [Point; 2]) -> Vec<Vec<Point>> {
    let is_near = |a: Point, b: Point| ((a.0 - b.0) / (x.1 - x.0)).abs() + ((a.1 - b.1) / (y.1 - y.0)).abs() < 7e-4;
    let (mut parts, mut is_joined) = (Vec::<Vec<Point>>::new(), false);
    for pair in points.windows(2) {
        let (from, step) = (pair[0], (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1));
        let (mut enter, mut leave) = (0.0f64, if (step.0 + step.1).is_finite() { 1.0f64 } else { -1.0 });
        for (start, change, (low, high)) in [(from.0, step.0, x), (from.1, step.1, y)] {
            if change != 0.0 {
                let (a, b) = ((low - start) / change, (high - start) / change);
                (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
            } else if !(low..=high).contains(&start) {
                leave = -1.0;
            }
        }
        let at = |share: f64| (from.0 + share * step.0, from.1 + share * step.1);
        match parts.last_mut().filter(|_| is_joined) {
            _ if enter > leave => {}
            Some(part) => part.extend(Some(at(leave)).filter(|&next| !is_near(part[part.len() - 1], next))),
            None => parts.push(vec![at(enter), at(leave)]),
        }
        is_joined = enter <= leave && leave == 1.0;
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_is_cut_where_it_leaves_the_frame() {
        let parts = clipped(&[(0.5, 0.5), (0.5, 2.5), (0.75, 2.5), (0.75, 0.5), (f64::NAN, 0.0)], [(0.0, 1.0); 2]);
        assert_eq!(parts, [[(0.5, 0.5), (0.5, 1.0)], [(0.75, 1.0), (0.75, 0.5)]]);
    }
}
