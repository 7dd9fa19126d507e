//! The random faults of `--faults`.

use std::ops::Range;

use fastrand::Rng;
use railcan_protocol::field::Words;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Fault;
use railcan_site::Site;

use super::chance::{factor, one_in};
use crate::scenario::{Action, Injection, KeyAction, LineKey};

/// The kinds that give no sign until a train comes, or perhaps not even then.
const LATENT_KINDS: [Fault; 9] = [
    Fault::Blind,
    Fault::Miscount,
    Fault::Bounce,
    Fault::Jam,
    Fault::Dark,
    Fault::Slip,
    Fault::DeadWheel,
    Fault::DeadReader,
    Fault::DeadBeacon,
];
/// One fault of such a kind in this many lies there for long enough that others join it.
const LATENT_ONE_IN: u8 = 3;
const LONGEST_LATENCY: Duration = Duration::secs(360);
/// One mishap in this many is no fault, but a reset key that is turned by mistake.
const SLIP_OF_THE_KEY_ONE_IN: u8 = 25;

/// A fault lasts up to one of these times, so that most are over within seconds.
const LONGEST_TIMES: [Duration; 4] = [
    Duration::millis(600),
    Duration::secs(4),
    Duration::secs(20),
    Duration::secs(60),
];
/// The share of that time that it lasts.
const SHARE_OF_LONGEST: Range<f64> = 0.05..1.0;
/// One fault in this many has another soon after it, so that faults often overlap.
const FOLLOWED_ONE_IN: u8 = 3;
const LONGEST_SHORT_PAUSE: Duration = Duration::secs(4);
const LONGEST_PAUSE: Duration = Duration::secs(150);
/// A drifting clock is off by up to this share, either way.
const MOST_DRIFT: f64 = 0.002;
/// A slipping wheel is off by up to this share, either way.
const MOST_SLIP: f64 = 0.7;
/// A fault of frames hits at least this share of them.
const LEAST_HIT: f64 = 0.05;
/// The spread of that share. It is cut off at 1, so that some faults hit every frame.
const HIT_SPREAD: f64 = 1.1;

/// The kinds of fault that `--faults` injects on a site: every one that the site can have.
pub fn random_faults(site: &Site) -> Vec<Fault> {
    let kinds = Fault::ALL.iter().copied();
    kinds.filter(|fault| fault.is_possible_on(site)).collect()
}

pub(super) struct FaultDraw<'a> {
    site: &'a Site,
    kinds: Vec<Fault>,
    due: Instant,
}

impl<'a> FaultDraw<'a> {
    pub fn new(site: &'a Site, kinds: Vec<Fault>, due: Instant) -> Self {
        Self { site, kinds, due }
    }

    pub fn draw(&mut self, now: Instant, random: &mut Rng) -> Option<Action> {
        if now < self.due {
            return None;
        }
        let fault = *random.choice(&self.kinds)?;
        let mut longest = LONGEST_TIMES[random.usize(..LONGEST_TIMES.len())];
        let pause = if one_in(random, FOLLOWED_ONE_IN) {
            LONGEST_SHORT_PAUSE
        } else {
            LONGEST_PAUSE
        };
        self.due = now + pause * factor(random, 0.0..1.0);
        if one_in(random, SLIP_OF_THE_KEY_ONE_IN) && self.site.controllers().next().is_some() {
            return self.draw_slip_of_key(random);
        }
        if LATENT_KINDS.contains(&fault) && one_in(random, LATENT_ONE_IN) {
            longest = LONGEST_LATENCY;
        }
        let targets = fault.targets(self.site);
        let target = if targets.is_empty() {
            Injection::WHOLE_SITE
        } else {
            random.choice(targets)?.index
        };
        let amount = match fault {
            Fault::Drift => (random.f64() - 0.5) * (2.0 * MOST_DRIFT),
            Fault::Slip => random.f64() * (2.0 * MOST_SLIP) - MOST_SLIP,
            _ => random.f64().mul_add(HIT_SPREAD, LEAST_HIT).min(1.0),
        };
        let lasts = Some(longest * factor(random, SHARE_OF_LONGEST));
        Some(Action::Inject(Injection {
            fault,
            target,
            amount,
            lasts,
        }))
    }

    fn draw_slip_of_key(&self, random: &mut Rng) -> Option<Action> {
        if self.site.line.is_none() {
            return Some(Action::Reset(random.choice(&self.site.tracks)?.id));
        }
        Some(Action::Key {
            key: random.choice(LineKey::all(self.site))?,
            action: KeyAction::Turn,
        })
    }
}
