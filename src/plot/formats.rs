//! One drawing as SVG, PNG and PDF. None holds a date or depends on a system font, so the bytes are reproducible.

use super::font::{FAMILY, Face};
use super::svg::Svg;
use super::{Figure, POINTS_PER_MM, draw, layout, png};
use crate::support::error::{Problem, Result, bail, problem};
use krilla_svg::SurfaceExt;
use resvg::{tiny_skia, usvg};
use std::collections::BTreeSet;

const MOST_PIXELS: f64 = 1.5e8;

pub struct Rendered {
    pub svg: String,
    pub png: Vec<u8>,
    pub pdf: Vec<u8>,
    pub warnings: Vec<String>,
}

fn failed(error: impl std::fmt::Debug) -> Problem {
    problem!("the figure could not be drawn: {error:?}"; "this is a fault in sfe; please report it with the pipeline")
}

pub fn render(figure: &Figure) -> Result<Rendered> {
    let layout = layout::lay_out(figure)?;
    let Svg { body, mut used, mut warnings } = draw::draw(figure, &layout);
    let [width, height] = layout.size;
    let document = |style: &str| {
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{}mm" height="{}mm" viewBox="0 0 {width:.3} {height:.3}" font-family="{FAMILY}, Verdana, sans-serif" style="font-kerning:none">
{style}<rect width="{width:.3}" height="{height:.3}" fill="white"/>
{body}</svg>
"#,
            crate::support::text::approximately(width / POINTS_PER_MM, 6),
            crate::support::text::approximately(height / POINTS_PER_MM, 6),
        )
    };
    let mut missing = BTreeSet::new();
    let mut options = usvg::Options { dpi: 72.0, ..Default::default() };
    let mut style = String::new();
    for (face, chars) in Face::ALL.into_iter().zip(&mut used) {
        options.fontdb_mut().load_font_source(usvg::fontdb::Source::Binary(std::sync::Arc::new(face.file())));
        missing.extend(chars.extract_if(.., |&c| face.advance(c).is_none()));
        if !chars.is_empty() {
            style += &face.css(chars).ok_or_else(|| failed("the font cannot be embedded"))?;
        }
    }
    if !missing.is_empty() {
        warnings.push(format!(
            "the figure's font has no glyph for {}. Write the label another way",
            String::from_iter(missing)
        ));
    }
    let tree = usvg::Tree::from_str(&document(""), &options).map_err(failed)?;
    let (png, pdf) = rayon::join(|| raster(&tree, figure.dpi), || pdf(&tree));
    Ok(Rendered { svg: document(&format!("<style>{style}</style>\n")), png: png?, pdf: pdf?, warnings })
}

/// Whether there is room for the panels, and the PNG is not too large.
pub fn check(figure: &Figure) -> Result<()> {
    check_pixels(layout::lay_out(figure)?.size.map(|length| (length * figure.dpi / 72.0).round()))
}

pub fn check_pixels([width, height]: [f64; 2]) -> Result<()> {
    if width * height > MOST_PIXELS {
        bail!("the PNG would have {width:.0} by {height:.0} pixels"; "lower `dpi`, or make the figure smaller");
    }
    Ok(())
}

fn raster(tree: &usvg::Tree, dpi: f64) -> Result<Vec<u8>> {
    let scale = dpi / 72.0;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|length| (f64::from(length) * scale).round());
    check_pixels([width, height])?;
    let mut pixmap = tiny_skia::Pixmap::new(width as u32, height as u32).ok_or_else(|| failed("no pixels"))?;
    pixmap.fill(tiny_skia::Color::WHITE);
    resvg::render(tree, tiny_skia::Transform::from_scale(scale as f32, scale as f32), &mut pixmap.as_mut());
    let rgb: Vec<u8> = pixmap.pixels().iter().flat_map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
    Ok(png::encode(&rgb, [width as usize, height as usize], Some(dpi)))
}

fn pdf(tree: &usvg::Tree) -> Result<Vec<u8>> {
    let size =
        krilla::geom::Size::from_wh(tree.size().width(), tree.size().height()).ok_or_else(|| failed("no size"))?;
    let mut document = krilla::Document::new();
    let mut page = document.start_page_with(krilla::page::PageSettings::new(size));
    let mut surface = page.surface();
    surface.draw_svg(tree, size, krilla_svg::SvgSettings::default());
    surface.finish();
    page.finish();
    document.finish().map_err(failed)
}
