//! Quality against speed, as an SVG with a panel for each format and sheet.

pub struct Point {
    pub maker: String,
    pub setting: &'static str,
    /// Megatexels a second.
    pub speed: f64,
    pub psnr: f64,
}

pub struct Panel {
    pub format: String,
    pub sheet: String,
    pub points: Vec<Point>,
}

const COLUMNS: usize = 3;
const WIDTH: f64 = 330.0;
const HEIGHT: f64 = 240.0;
const MARGIN: f64 = 40.0;
const COLOURS: [&str; 7] = ["#d1352b", "#f0a030", "#2b6cb0", "#2f9e6b", "#8a56c2", "#6b7280", "#14a3b8"];

fn text(x: f64, y: f64, anchor: &str, style: &str, content: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\"{style}>{content}</text>\n")
}

fn rule(from: (f64, f64), to: (f64, f64)) -> String {
    format!("<path d=\"M{:.0} {:.0}L{:.0} {:.0}\" stroke=\"#e2e5e9\"/>\n", from.0, from.1, to.0, to.1)
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
}

fn draw(panel: &Panel, makers: &[&str]) -> String {
    let (slowest, fastest) = range(panel.points.iter().map(|point| point.speed.log10()));
    let (worst, best) = range(panel.points.iter().map(|point| point.psnr));
    let (left, right, padding) = (slowest - 0.2, fastest + 0.25, (best - worst) * 0.12 + 0.01);
    let x = |log_speed: f64| MARGIN + (log_speed - left) / (right - left) * (WIDTH - MARGIN - 10.0);
    let y = |psnr: f64| 26.0 + (best + padding - psnr) / (best - worst + 2.0 * padding) * (HEIGHT - 56.0);

    let mut svg = text(
        MARGIN,
        16.0,
        "start",
        " font-weight=\"bold\"",
        &format!("{}, {}", panel.format.to_uppercase(), panel.sheet),
    );
    for power in left.ceil() as i32..=right.floor() as i32 {
        let at = x(power.into());
        svg += &(rule((at, 26.0), (at, HEIGHT - 30.0))
            + &text(at, HEIGHT - 16.0, "middle", "", &10f64.powi(power).to_string()));
    }
    let step = [0.2, 0.5, 1.0, 2.0, 5.0].into_iter().find(|step| (best - worst) / step < 5.0).unwrap_or(10.0);
    for line in ((worst - padding) / step).ceil() as i32..=((best + padding) / step).floor() as i32 {
        let (psnr, at) = (f64::from(line) * step, y(f64::from(line) * step));
        svg +=
            &(rule((MARGIN, at), (WIDTH - 10.0, at)) + &text(MARGIN - 4.0, at + 4.0, "end", "", &format!("{psnr:.1}")));
    }
    for (maker, colour) in makers.iter().zip(COLOURS).rev() {
        let own = || {
            panel
                .points
                .iter()
                .filter(|point| point.maker == *maker)
                .map(|point| (x(point.speed.log10()), y(point.psnr)))
        };
        let corners: Vec<_> = own().map(|(x, y)| format!("{x:.0},{y:.0}")).collect();
        svg += &format!("<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\"/>\n", corners.join(" "));
        svg.extend(own().map(|(x, y)| format!("<circle cx=\"{x:.0}\" cy=\"{y:.0}\" r=\"3.5\" fill=\"{colour}\"/>\n")));
    }
    svg
}

pub fn svg(panels: &[Panel]) -> String {
    let mut makers: Vec<&str> = Vec::new();
    for point in panels.iter().flat_map(|panel| &panel.points) {
        if !makers.contains(&point.maker.as_str()) {
            makers.push(&point.maker);
        }
    }
    let (width, height) = (WIDTH * COLUMNS as f64, 56.0 + HEIGHT * panels.len().div_ceil(COLUMNS) as f64);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    let caption = "PSNR in dB against megatexels a second on one thread. Up and to the right is better; a line joins one encoder's settings.";
    svg += &text(MARGIN, 20.0, "start", "", caption);
    for (index, (maker, colour)) in makers.iter().zip(COLOURS).enumerate() {
        svg += &text(
            MARGIN + 132.0 * index as f64,
            42.0,
            "start",
            &format!(" fill=\"{colour}\" font-weight=\"bold\""),
            maker,
        );
    }
    for (index, panel) in panels.iter().enumerate() {
        let (x, y) = (WIDTH * (index % COLUMNS) as f64, 56.0 + HEIGHT * (index / COLUMNS) as f64);
        svg += &format!("<g transform=\"translate({x} {y})\">\n{}</g>\n", draw(panel, &makers));
    }
    svg + "</svg>\n"
}
