//! One node's terminals on its board, each with its part.

use railcan_control::pins::output;
use railcan_site::Site;

use super::canvas::{Canvas, Column, PADDING};
use crate::install::wiring::board::place_of;
use crate::install::wiring::parts;
use crate::install::wiring::terminals::{Connection, Flow};

const fn column(left: i32, right: i32) -> Column {
    Column { left, right }
}

pub const BOARD: Column = column(470, 850);
const INPUT_PARTS: Column = column(90, 370);
const INPUT_STAGES: Column = column(388, 452);
const INPUT_LABELS: Column = column(BOARD.left, 660);
const OUTPUT_LABELS: Column = column(670, BOARD.right);
const OUTPUT_STAGES: Column = column(905, 969);
const OUTPUT_PARTS: Column = column(990, 1_290);
const RELAY: Column = column(870, OUTPUT_PARTS.right);
/// Where the supply that the relay switches runs down.
const FEED: i32 = 885;
/// How far above a driver's signal its supply enters.
const FEED_OFFSET: i32 = 9;
const ROW_GAP: i32 = 8;

/// The columns of one side of the board.
struct Side {
    labels: Column,
    stages: Column,
    parts: Column,
}

const INPUTS: Side = Side {
    labels: INPUT_LABELS,
    stages: INPUT_STAGES,
    parts: INPUT_PARTS,
};
const OUTPUTS: Side = Side {
    labels: OUTPUT_LABELS,
    stages: OUTPUT_STAGES,
    parts: OUTPUT_PARTS,
};

/// One wire from the board to a part.
struct Row {
    label: String,
    /// What stands between the two.
    stage: &'static str,
    part: String,
    is_wired: bool,
}

impl Row {
    fn of(connection: &Connection<'_>) -> Self {
        let terminal = connection.terminal;
        let mut label = format!("{}\n{}", terminal.name, place_of(terminal));
        if let Some(pin) = connection.header_pin() {
            label.push_str(&format!(", pin {pin}"));
        }
        let stage = match connection.flow {
            Flow::Input => "opto",
            Flow::Output if connection.is_servo() => "servo",
            Flow::Output => "driver",
        };
        Self {
            label,
            stage,
            part: connection.meaning.connection(),
            is_wired: terminal.is_wired(),
        }
    }

    fn height(&self, side: &Side) -> i32 {
        let of_label = side.labels.height_for(&self.label);
        of_label.max(side.parts.height_for(&self.part))
    }

    /// Draws its label, and its wire as far as a part that begins at `end`.
    fn draw_terminal(&self, canvas: &mut Canvas, side: &Side, middle: i32, end: i32) {
        let class = if self.is_wired { "wire" } else { "missing" };
        let start = end.clamp(BOARD.left, BOARD.right);
        canvas.wire(class, &[(start, middle), (end, middle)]);
        canvas.words_around(side.labels, middle, &self.label);
    }

    fn draw(&self, canvas: &mut Canvas, side: &Side, top: i32) -> i32 {
        let height = self.height(side);
        let middle = top + height / 2;
        self.draw_terminal(canvas, side, middle, side.parts.left);
        canvas.labelled_box("stage", side.stages, middle, self.stage);
        canvas.labelled_box("part", side.parts, middle, &self.part);
        top + height + ROW_GAP
    }
}

/// Draws the node in this position from `top` down, and returns where it ends.
pub fn draw(canvas: &mut Canvas, site: &Site, node: usize, top: i32) -> i32 {
    let spec = &site.nodes[node];
    let title = format!("{} ({} node)", spec.name, spec.kind);
    let rows_top = canvas.words("bold", BOARD, top, &title) + PADDING;
    let connections = Connection::all_of(site, node).into_iter();
    let (inputs, outputs): (Vec<_>, Vec<_>) = connections.partition(|one| one.flow == Flow::Input);

    let mut rows: Vec<Row> = inputs.iter().map(Row::of).collect();
    for reader in parts::readers(site, spec) {
        rows.push(Row {
            label: format!(
                "serial\n{}",
                reader.device.as_deref().unwrap_or(parts::NO_DEVICE)
            ),
            stage: "level shifter",
            part: reader.part.into(),
            is_wired: reader.device.is_some(),
        });
    }
    let mut bottom = rows_top;
    for row in &rows {
        bottom = row.draw(canvas, &INPUTS, bottom);
    }
    bottom.max(draw_outputs(canvas, site, outputs, rows_top))
}

fn draw_outputs(canvas: &mut Canvas, site: &Site, outputs: Vec<Connection<'_>>, top: i32) -> i32 {
    let is_heartbeat = |one: &Connection<'_>| one.terminal.pin == output::HEARTBEAT;
    let (heartbeats, others): (Vec<_>, Vec<_>) = outputs.into_iter().partition(is_heartbeat);
    let mut bottom = top;
    let mut relay_middle = None;
    if let Some(heartbeat) = heartbeats.first() {
        let row = Row::of(heartbeat);
        let height = row.height(&OUTPUTS);
        let middle = top + height / 2;
        let words = format!(
            "heartbeat relay K0: passes the + supply while it toggles, and drops within {}",
            site.watchdog
        );
        row.draw_terminal(canvas, &OUTPUTS, middle, RELAY.left);
        canvas.labelled_box("relay", RELAY, middle, &words);
        relay_middle = Some(middle);
        bottom += height + ROW_GAP;
    }
    for connection in &others {
        let mut row = Row::of(connection);
        if connection.is_servo() {
            row.part.push_str(", on the servos' own 5 V supply");
        } else if let Some(relay_middle) = relay_middle {
            if connection.terminal.pin == output::MOTOR_LOWER {
                row.part
                    .push_str("; also fed by a normally closed contact of K0");
            }
            draw_feed(canvas, relay_middle, bottom + row.height(&OUTPUTS) / 2);
        }
        bottom = row.draw(canvas, &OUTPUTS, bottom);
    }
    bottom
}

fn draw_feed(canvas: &mut Canvas, relay_middle: i32, driver_middle: i32) {
    let tap = driver_middle - FEED_OFFSET;
    let way = [(FEED, relay_middle), (FEED, tap), (OUTPUT_STAGES.left, tap)];
    canvas.wire("feed", &way);
    canvas.joint("feed", FEED, tap);
}
