//! The `[[node]]` tables.

use std::ops::Range;

use railcan_control::track::PerEnd;

use super::schema::{Name, NodeTable, SiteTable};
use super::{model, readers};
use crate::file::{Problem, Spanned};
use crate::names::{declare, refer};
use crate::require;
use crate::site::Site;
use crate::spec::node::{NodeKind, NodeSpec};

const USUAL_BAUD: u32 = 9_600;

pub fn read(file: &SiteTable, site: &Site) -> Result<Vec<NodeSpec>, Problem> {
    let mut nodes = Vec::new();
    for table in &file.node {
        nodes.push(node(table, file, site, &nodes)?);
    }
    require!(
        !nodes.is_empty(),
        0..0,
        "the site has no nodes; add a [[node]] table"
    );
    Ok(nodes)
}

/// The position of the trackside sensor node with this name.
pub fn trackside(name: &Name, site: &Site) -> Result<usize, Problem> {
    let position = refer("node", name, site.nodes.iter().map(|node| &node.name))?;
    require!(
        is_trackside_sensor(&site.nodes[position]),
        name.span(),
        "{:?} cannot read this; name a sensor node that is on no train",
        name.get_ref()
    );
    Ok(position)
}

/// The position of the controller of this kind that a table names, or of the only one.
pub fn controller(
    kind: NodeKind,
    name: &Option<Name>,
    table: Range<usize>,
    site: &Site,
) -> Result<usize, Problem> {
    let all = 0..site.nodes.len();
    let of_kind: Vec<usize> = all.filter(|&node| site.nodes[node].kind == kind).collect();
    let names = of_kind.iter().map(|&node| &site.nodes[node].name);
    match (name, of_kind.as_slice()) {
        (Some(name), _) => Ok(of_kind[refer(&format!("{kind} node"), name, names)?]),
        (None, &[only]) => Ok(only),
        (None, []) => Err(Problem::new(
            table,
            format!("no node works this; add one with kind = \"{kind}\""),
        )),
        (None, _) => Err(Problem::new(
            table,
            format!("say which {kind} node works this: node = \"...\""),
        )),
    }
}

fn is_trackside_sensor(node: &NodeSpec) -> bool {
    node.kind == NodeKind::Sensor && node.train.is_none()
}

fn node(
    table: &Spanned<NodeTable>,
    file: &SiteTable,
    site: &Site,
    others: &[NodeSpec],
) -> Result<NodeSpec, Problem> {
    let given = table.get_ref();
    let name = declare("node", &given.name, others.iter().map(|node| &node.name))?;
    let id = id(&given.id, &name, site, others)?;
    require!(
        given.bus.is_some() || site.buses.len() == 1,
        table.span(),
        "say which bus {name:?} is on: bus = \"...\""
    );
    let mut node = NodeSpec {
        name,
        kind: given.kind.0,
        id,
        readers: PerEnd {
            head: given.reader.clone(),
            tail: given.tail_reader.clone(),
        },
        baud: given.baud.unwrap_or(USUAL_BAUD),
        reader_window: readers::window(table)?,
        omits: model::omissions(file, given),
        ..NodeSpec::default()
    };
    if let Some(train) = &given.train {
        let trains = file.train.iter().map(Spanned::get_ref);
        let names = trains.map(|train| train.name.get_ref());
        node.train = Some(refer("train", train, names)?);
    }
    check_role(table, &node, site, others)?;
    if let Some(bus) = &given.bus {
        node.bus = refer("bus", bus, site.buses.iter().map(|bus| &bus.name))?;
    }
    Ok(node)
}

fn id(given: &Spanned<i64>, name: &str, site: &Site, others: &[NodeSpec]) -> Result<u8, Problem> {
    let highest = site.wire.slots() as i64 - 1;
    require!(
        (0..=highest).contains(given.get_ref()),
        given.span(),
        "a node's id is 0 to {highest}"
    );
    let id = *given.get_ref() as u8;
    for other in others {
        require!(
            other.id != id,
            given.span(),
            "{name:?} and {:?} both have id {id}, so their identifiers clash; \
             give one an id that no node has",
            other.name
        );
    }
    Ok(id)
}

/// Checks that a node's kind suits where it is.
fn check_role(
    table: &Spanned<NodeTable>,
    node: &NodeSpec,
    site: &Site,
    others: &[NodeSpec],
) -> Result<(), Problem> {
    let NodeSpec { name, kind, .. } = node;
    let on_train = node.train.is_some();
    require!(
        on_train || !matches!(kind, NodeKind::Klv | NodeKind::Door),
        table.span(),
        "say which train {name:?} is on: train = \"...\""
    );
    require!(
        !on_train || !matches!(kind, NodeKind::Crossing | NodeKind::Block),
        table.span(),
        "a {kind} is on no train; remove `train`"
    );
    let is_on_line = site.line.is_some();
    require!(
        is_on_line || node.kind != NodeKind::Block,
        table.span(),
        "{name:?} works no signal; add a [[block]] table"
    );
    let has_same_role = |other: &NodeSpec| other.kind == node.kind && other.train == node.train;
    require!(
        is_trackside_sensor(node) || (is_on_line && !on_train) || !others.iter().any(has_same_role),
        table.span(),
        "{name:?} is a second {kind} node; a train has one of each, and several crossings \
         each need a [[crossing]] table"
    );
    let has_reader = node.readers.values().any(Option::is_some) || node.reader_window.is_some();
    require!(
        !has_reader || (on_train && node.kind == NodeKind::Sensor),
        table.span(),
        "only a train's sensor node has tag readers"
    );
    Ok(())
}
