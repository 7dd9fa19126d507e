//! Working a crossing's gate, whether it is held up, driven by a motor or moved by a servo.

use anyhow::Result;
use railcan_control::barrier_motor::BarrierMotor;
use railcan_control::crossing::RoadConfig;
use railcan_control::pins::{input, output};
use railcan_nodes::now;
use railcan_protocol::units::Duration;

use crate::install::commission::judge::gate::{self, Stroke, Travel};
use crate::install::commission::trace::Wire;
use crate::install::commission::visit::{Break, Visit};

/// A gate has stopped bouncing, and its motor may reverse, this long after it arrives.
const DWELL: Duration = Duration::millis(500);
/// A gate is waited for twice its allowance and this long, so that a slow one is still timed.
const EXTRA_PATIENCE: Duration = Duration::secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Up,
    Down,
}

impl Way {
    fn opposite(self) -> Self {
        match self {
            Self::Up => Self::Down,
            Self::Down => Self::Up,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Barrier {
    /// The position of its node in the site's list.
    pub node: usize,
    road: RoadConfig,
}

impl Barrier {
    /// That of the node in this position, if it works a crossing with a gate.
    pub fn of(visit: &Visit<'_>, node: usize) -> Option<Self> {
        let road = visit.site.crossing_site_of(node)?.crossing.as_ref()?.road;
        road.gate.then_some(Self { node, road })
    }

    pub fn switch(self, end: Way) -> Wire {
        let pin = match end {
            Way::Up => input::GATE_UP,
            Way::Down => input::GATE_DOWN,
        };
        Wire {
            node: self.node,
            pin,
        }
    }

    pub fn has_switches(self, visit: &Visit<'_>) -> bool {
        let is_wired = |end| visit.terminal(self.switch(end)).is_some();
        is_wired(Way::Up) && is_wired(Way::Down)
    }

    /// The longest that the site file lets it take.
    pub fn allowance(self, way: Way) -> Duration {
        match way {
            Way::Up => self.road.raise_time,
            Way::Down => self.road.lower_time,
        }
    }

    pub fn patience(self, way: Way) -> Duration {
        self.allowance(way) * 2 + EXTRA_PATIENCE
    }

    /// Sets it off, as its node would.
    pub fn command(self, visit: &mut Visit<'_>, way: Way) -> Result<()> {
        let drive = visit.hardware.drive(self.node)?;
        drive.outputs = drive.outputs.with(output::GATE_UP, way == Way::Up);
        drive
            .motor
            .get_or_insert_with(|| BarrierMotor::new(self.road, now()));
        Ok(())
    }

    /// Sends it to one end, and says whether that end's switch has closed.
    pub fn send(self, visit: &mut Visit<'_>, way: Way) -> Result<bool> {
        self.command(visit, way)?;
        let switch = self.switch(way);
        let has_arrived = visit
            .hardware
            .wait_for(self.patience(way), |trace| trace.is_high(switch))?;
        visit.hardware.pause(DWELL)?;
        Ok(has_arrived)
    }

    /// Sends it from one end to the other, and times that.
    pub fn time(self, visit: &mut Visit<'_>, way: Way) -> Result<Travel, Break> {
        visit.hardware.take_trace();
        let stroke = Stroke {
            commanded: now(),
            from: self.switch(way.opposite()),
            to: self.switch(way),
        };
        self.send(visit, way)?;
        Ok(gate::judge_travel(&visit.whole_trace()?, stroke))
    }
}
