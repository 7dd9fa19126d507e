//! Boxes, wires and words, in pixels. All words reach the drawing through [`Canvas::words`], as
//! text that the SVG library escapes.

use svg::node::element::{Circle, Group, Polyline, Rectangle, Style, Text};
use svg::{Document, Node};

/// The height of a line of words.
pub const LINE: i32 = 15;
/// Between a box's edge and its words.
pub const PADDING: i32 = 6;
/// The type is monospaced, so that the room which words need is known.
const CHARACTER_WIDTH: f64 = 7.3;
/// From the top of a line of words to their base.
const ASCENT: i32 = 12;

const STYLE: &str = "
text { font: 12px DejaVu Sans Mono, Menlo, Consolas, monospace; fill: #111 }
text.bold { font-weight: bold }
text.alarm { font-weight: bold; fill: #b00020 }
rect { stroke: #333; fill: #fff }
rect.paper { stroke: none }
rect.board { fill: #e3f1e0; stroke-width: 2 }
rect.part { fill: #eef3fb }
rect.relay { fill: #fdeaea; stroke: #b00020; stroke-width: 2 }
polyline { fill: none; stroke: #333; stroke-width: 1.5 }
polyline.missing { stroke-dasharray: 4 4 }
polyline.feed { stroke: #b00020; stroke-width: 2.5 }
polyline.bus { stroke: #1a56b0; stroke-width: 2.5 }
circle.feed { fill: #b00020 }
circle.bus { fill: #1a56b0 }
";

/// A vertical strip of the drawing.
#[derive(Clone, Copy)]
pub struct Column {
    pub left: i32,
    pub right: i32,
}

impl Column {
    /// Breaks words into lines that fit.
    pub fn wrap(self, words: &str) -> Vec<String> {
        let room = f64::from(self.right - self.left - 2 * PADDING) / CHARACTER_WIDTH;
        let lines = textwrap::wrap(words, room as usize);
        lines.into_iter().map(String::from).collect()
    }

    /// The height of a box that holds these words.
    pub fn height_for(self, words: &str) -> i32 {
        self.wrap(words).len() as i32 * LINE + 2 * PADDING
    }
}

#[derive(Default)]
pub struct Canvas {
    backdrop: Group,
    drawing: Group,
}

impl Canvas {
    /// Writes words from `top` down, and returns where they end.
    pub fn words(&mut self, class: &str, column: Column, top: i32, words: &str) -> i32 {
        let mut line_top = top;
        for line in column.wrap(words) {
            let text = Text::new(line.replace(is_forbidden_in_xml, "\u{FFFD}"))
                .set("class", class)
                .set("x", column.left + PADDING)
                .set("y", line_top + ASCENT);
            self.drawing.append(text);
            line_top += LINE;
        }
        line_top
    }

    /// Writes words whose middle is at a height.
    pub fn words_around(&mut self, column: Column, middle: i32, words: &str) {
        let top = middle - column.height_for(words) / 2;
        self.words("plain", column, top + PADDING, words);
    }

    /// Draws a box of words whose middle is at a height.
    pub fn labelled_box(&mut self, class: &str, column: Column, middle: i32, words: &str) {
        let height = column.height_for(words);
        let frame = rectangle(class, column, middle - height / 2, height);
        self.drawing.append(frame);
        self.words_around(column, middle, words);
    }

    /// Draws a box behind all else.
    pub fn panel(&mut self, class: &str, column: Column, top: i32, bottom: i32) {
        let panel = rectangle(class, column, top, bottom - top);
        self.backdrop.append(panel);
    }

    /// Draws a wire through points, behind any box of words.
    pub fn wire(&mut self, class: &str, points: &[(i32, i32)]) {
        let points: Vec<String> = points.iter().map(|(x, y)| format!("{x},{y}")).collect();
        let wire = Polyline::new().set("points", points.join(" "));
        self.backdrop.append(wire.set("class", class));
    }

    /// Marks that wires are joined, and do not only cross.
    pub fn joint(&mut self, class: &str, x: i32, y: i32) {
        let dot = Circle::new().set("cx", x).set("cy", y).set("r", 4);
        self.drawing.append(dot.set("class", class));
    }

    pub fn finish(self, width: i32, height: i32) -> Document {
        let page = Column {
            left: 0,
            right: width,
        };
        Document::new()
            .set("viewBox", (0, 0, width, height))
            .set("width", width)
            .set("height", height)
            .add(Style::new(STYLE))
            .add(rectangle("paper", page, 0, height))
            .add(self.backdrop)
            .add(self.drawing)
    }
}

fn rectangle(class: &str, column: Column, top: i32, height: i32) -> Rectangle {
    Rectangle::new()
        .set("class", class)
        .set("x", column.left)
        .set("y", top)
        .set("width", column.right - column.left)
        .set("height", height)
}

fn is_forbidden_in_xml(character: char) -> bool {
    character.is_control() || matches!(character, '\u{FFFE}' | '\u{FFFF}')
}
