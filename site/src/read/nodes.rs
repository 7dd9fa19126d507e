//! The `[[node]]` tables.

use railcan_control::track::PerEnd;
use railcan_protocol::wire::SLOTS;

use super::schema::{Name, NodeTable, SiteTable};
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
    check_id(&given.id, &name, others)?;
    require!(
        given.bus.is_some() || site.buses.len() == 1,
        table.span(),
        "say which bus {name:?} is on: bus = \"...\""
    );
    let mut node = NodeSpec {
        name,
        kind: given.kind.0,
        id: *given.id.get_ref(),
        readers: PerEnd {
            head: given.reader.clone(),
            tail: given.tail_reader.clone(),
        },
        baud: given.baud.unwrap_or(USUAL_BAUD),
        ..NodeSpec::default()
    };
    if let Some(train) = &given.train {
        let trains = file.train.iter().map(Spanned::get_ref);
        let names = trains.map(|train| train.name.get_ref());
        node.train = Some(refer("train", train, names)?);
    }
    check_role(table, &node, others)?;
    if let Some(bus) = &given.bus {
        node.bus = refer("bus", bus, site.buses.iter().map(|bus| &bus.name))?;
    }
    Ok(node)
}

fn check_id(given: &Spanned<u8>, name: &str, others: &[NodeSpec]) -> Result<(), Problem> {
    let id = *given.get_ref();
    require!(
        id < SLOTS,
        given.span(),
        "a node's id is 0 to {}",
        SLOTS - 1
    );
    for other in others {
        require!(
            other.id != id,
            given.span(),
            "{name:?} and {:?} both have id {id}, so their identifiers clash; \
             give one an id that no node has",
            other.name
        );
    }
    Ok(())
}

/// Checks that a node's kind suits where it is.
fn check_role(
    table: &Spanned<NodeTable>,
    node: &NodeSpec,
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
        !on_train || node.kind != NodeKind::Crossing,
        table.span(),
        "a crossing is on no train; remove `train`"
    );
    let has_same_role = |other: &NodeSpec| other.kind == node.kind && other.train == node.train;
    require!(
        is_trackside_sensor(node) || !others.iter().any(has_same_role),
        table.span(),
        "{name:?} is a second {kind} node; a site has one crossing, and a train one of each"
    );
    let has_reader = node.readers.values().any(Option::is_some);
    require!(
        !has_reader || (on_train && node.kind == NodeKind::Sensor),
        table.span(),
        "only a train's sensor node has tag readers"
    );
    Ok(())
}
