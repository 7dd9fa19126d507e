//! The diagram: each bus runs down the left side, with its boards beside it.

mod canvas;
mod node;

use railcan_site::Site;
use svg::Document;

use self::canvas::{Canvas, Column, LINE, PADDING};
use self::node::BOARD;
use super::board::{Board, is_cable};
use super::notes;

const WIDTH: i32 = 1_300;
const PAGE: Column = Column {
    left: 10,
    right: WIDTH - 10,
};
const BESIDE_BUS: Column = Column { left: 90, ..PAGE };
const TERMINATOR: Column = Column {
    left: 12,
    right: 80,
};
/// Where CAN_H and CAN_L run.
const BUS_WIRES: [i32; 2] = [38, 54];
const SPACING: i32 = 24;

const KEY: &str = "Inputs are on the left of a board and outputs on its right. The red wire is the \
                   supply that the heartbeat relay switches. A dashed wire has no line in the site \
                   file yet. Wires join only at a dot.";

pub fn draw(site: &Site, boards: &[Board<'_>]) -> Document {
    let mut canvas = Canvas::default();
    let mut top = canvas.words("bold", PAGE, LINE, &format!("Wiring of {}", site.name));
    top = canvas.words("plain", PAGE, top, KEY);
    for caveat in site.caveats() {
        top = canvas.words("plain", PAGE, top, &caveat);
    }
    for bus in 0..site.buses.len() {
        let on_bus: Vec<&Board<'_>> = boards.iter().filter(|board| board.is_on(bus)).collect();
        if !on_bus.is_empty() {
            top = draw_bus(&mut canvas, site, bus, &on_bus, top + SPACING);
        }
    }
    canvas.finish(WIDTH, top + SPACING)
}

/// Like each function here, it draws from `top` down and returns where it ends.
fn draw_bus(canvas: &mut Canvas, site: &Site, bus: usize, boards: &[&Board<'_>], top: i32) -> i32 {
    let spec = &site.buses[bus];
    let mut bottom = canvas.words("bold", BESIDE_BUS, top, &notes::bus_title(spec));
    bottom = canvas.words("plain", BESIDE_BUS, bottom, notes::of_bus(spec));
    for board in boards {
        let board_top = bottom + SPACING;
        if is_cable(spec) {
            draw_stub(canvas, board_top);
        }
        bottom = draw_board(canvas, board, board_top);
    }
    if !is_cable(spec) {
        return bottom;
    }
    let ends = [top + LINE, bottom + LINE];
    for x in BUS_WIRES {
        canvas.wire("bus", &ends.map(|y| (x, y)));
    }
    for end in ends {
        canvas.labelled_box("terminator", TERMINATOR, end, "120 ohm");
    }
    bottom + 2 * LINE
}

/// The two wires from the bus to a board.
fn draw_stub(canvas: &mut Canvas, top: i32) {
    for (x, y) in BUS_WIRES.into_iter().zip([top + 8, top + 18]) {
        canvas.wire("bus", &[(x, y), (BOARD.left, y)]);
        canvas.joint("bus", x, y);
    }
}

fn draw_board(canvas: &mut Canvas, board: &Board<'_>, top: i32) -> i32 {
    let title = format!("Board {}", board.name());
    let mut bottom = canvas.words("bold", BOARD, top + PADDING, &title);
    for &node in &board.positions {
        bottom = node::draw(canvas, board.site, node, bottom + PADDING);
    }
    canvas.panel("board", BOARD, top, bottom);
    bottom += PADDING;
    for clash in board.clashes() {
        bottom = canvas.words("alarm", BESIDE_BUS, bottom, &format!("CLASH: {clash}"));
    }
    for node in board.nodes() {
        for note in notes::of_node(board.site, node) {
            bottom = canvas.words("plain", BESIDE_BUS, bottom, &format!("- {note}"));
        }
    }
    bottom
}
