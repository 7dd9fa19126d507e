//! The lists as text.

use std::io::{self, Write};

use railcan_site::Site;
use textwrap::core::display_width;

use super::board::{Board, is_in_use, place_of};
use super::terminals::{Connection, Flow};
use super::{notes, parts};

const PAGE_WIDTH: usize = 100;

const HEADINGS: [&str; 8] = [
    "Terminal",
    "Way",
    "Line",
    "Pi pin",
    "High is",
    "Bias",
    "Connects to",
    "High means",
];

type Row = [String; HEADINGS.len()];

pub fn write(out: &mut impl Write, site: &Site, boards: &[Board<'_>]) -> io::Result<()> {
    writeln!(out, "Wiring of {}", site.name)?;
    for caveat in site.caveats() {
        write_note(out, &caveat)?;
    }
    for (position, bus) in site.buses.iter().enumerate() {
        if boards.iter().any(|board| board.is_on(position)) {
            writeln!(out, "\n{}", notes::bus_title(bus))?;
            write_note(out, notes::of_bus(bus))?;
        }
    }
    for board in boards {
        write_board(out, board)?;
    }
    Ok(())
}

fn write_board(out: &mut impl Write, board: &Board<'_>) -> io::Result<()> {
    writeln!(out, "\nBoard {}", board.name())?;
    for clash in board.clashes() {
        writeln!(out, "  CLASH: {clash}")?;
    }
    if let Some(note) = notes::of_sharing(board) {
        write_note(out, &note)?;
    }
    for &node in &board.positions {
        write_node(out, board.site, node)?;
    }
    writeln!(out, "\n  Parts")?;
    for part in parts::of(board) {
        writeln!(out, "  {:>3} x {}", part.count, part.name)?;
    }
    Ok(())
}

fn write_node(out: &mut impl Write, site: &Site, node: usize) -> io::Result<()> {
    let spec = &site.nodes[node];
    let bus = &site.buses[spec.bus].name;
    writeln!(
        out,
        "\n  {} is a {} node on bus {bus}",
        spec.name, spec.kind
    )?;
    let mut rows = vec![HEADINGS.map(String::from)];
    rows.extend(Connection::all_of(site, node).iter().map(row));
    write_table(out, &rows)?;
    for reader in parts::readers(site, spec) {
        let part = reader.part;
        let device = reader.device.as_deref().unwrap_or(parts::NO_DEVICE);
        writeln!(out, "  Serial, {} baud: {part}, {device}", spec.baud)?;
    }
    let terminals = spec.inputs.iter().chain(&spec.outputs);
    let spare = terminals.filter(|terminal| !is_in_use(terminal));
    let names: Vec<&str> = spare.map(|terminal| terminal.name.as_str()).collect();
    if !names.is_empty() {
        write_note(out, &format!("Optional, not used: {}.", names.join(", ")))?;
    }
    for note in notes::of_node(site, spec) {
        write_note(out, &note)?;
    }
    Ok(())
}

fn row(connection: &Connection<'_>) -> Row {
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
    let way = match connection.flow {
        Flow::Input => "input",
        Flow::Output if connection.is_servo() => "servo",
        Flow::Output => "output",
    };
    [
        connection.terminal.name.clone(),
        way.into(),
        place_of(connection.terminal),
        or_dash(connection.header_pin().map(|pin| pin.to_string())),
        or_dash(connection.high_level()),
        or_dash(connection.bias()),
        connection.meaning.connection(),
        connection.meaning.high.clone(),
    ]
}

fn write_table(out: &mut impl Write, rows: &[Row]) -> io::Result<()> {
    let widest = |column: usize| rows.iter().map(|row| display_width(&row[column])).max();
    for row in rows {
        let mut line = String::new();
        for (column, cell) in row.iter().enumerate() {
            let padding = widest(column).unwrap_or_default() - display_width(cell);
            line.push_str(&format!("  {cell}{}", " ".repeat(padding)));
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

fn write_note(out: &mut impl Write, note: &str) -> io::Result<()> {
    let layout = textwrap::Options::new(PAGE_WIDTH)
        .initial_indent("  - ")
        .subsequent_indent("    ");
    writeln!(out, "{}", textwrap::fill(note, layout))
}
