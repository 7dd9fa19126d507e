//! What is printed for the frames under one identifier.

use railcan_protocol::field::Words;
use railcan_protocol::message::{BlockSignals, LineLock, Message};
use railcan_site::{BlockSpec, Site};

use super::style::OutputStyle;
use crate::diagnose::contents::{Content, SentIdentifier};
use crate::shared::catalogue;

/// Most frames repeat the last payload, and so its text.
#[derive(Clone)]
pub struct MessageText<'a> {
    pub names: String,
    pub content: Content,
    style: OutputStyle,
    block: Option<&'a BlockSpec>,
    last_payload: Option<u32>,
    signals: Vec<u8>,
}

impl<'a> MessageText<'a> {
    pub fn new(site: &Site, sent: &SentIdentifier<'a>, style: OutputStyle) -> Self {
        let node = &site.nodes[sent.node].name;
        Self {
            names: style.names(node, sent.content.name(), sent.subject),
            content: sent.content,
            style,
            block: sent.block,
            last_payload: None,
            signals: Vec::new(),
        }
    }

    /// The text of a payload's signals.
    pub fn signals(&mut self, payload: u32) -> &[u8] {
        if self.last_payload != Some(payload) {
            self.last_payload = Some(payload);
            self.signals.clear();
            match self.style {
                OutputStyle::Json => self.write_json(payload),
                OutputStyle::Text | OutputStyle::Csv => self.write_text(payload),
            }
        }
        &self.signals
    }

    fn write_json(&mut self, payload: u32) {
        catalogue::write_object(&mut self.signals, self.content.signals(), payload);
        if let Content::Plain(kind) = self.content {
            catalogue::write_added_as_json(&mut self.signals, kind, payload);
        } else if let Some((block, report)) = self.block_report(payload) {
            let signals = block.signals.iter();
            let aspects: serde_json::Value = signals
                .map(|signal| (signal.name.as_str(), signal.aspect(report).name()))
                .collect();
            let member = format!(r#","aspects":{aspects}"#);
            self.signals.extend_from_slice(member.as_bytes());
        }
    }

    fn write_text(&mut self, payload: u32) {
        if let Content::Plain(kind) = self.content {
            catalogue::write_signals_as_text(&mut self.signals, kind, payload);
        } else if let Some((block, report)) = self.block_report(payload) {
            let text = self.style.quote(&describe_block(block, report));
            self.signals.extend_from_slice(text.as_bytes());
        } else {
            catalogue::write_list(&mut self.signals, self.content.signals(), payload);
        }
    }

    /// The payload as a block controller's report, if it is a well-formed one.
    fn block_report(&self, payload: u32) -> Option<(&'a BlockSpec, BlockSignals)> {
        let block = self.block.filter(|_| self.content == Content::Block)?;
        Some((block, BlockSignals::unpack(payload)?))
    }
}

fn describe_block(block: &BlockSpec, report: BlockSignals) -> String {
    let mut parts = Vec::new();
    for signal in &block.signals {
        parts.push(format!("{}={}", signal.name, signal.aspect(report)));
    }
    if report.lock != LineLock::NotFitted {
        parts.push(format!("lock={}", report.lock));
    }
    parts.push(format!("go_lasts={}", report.go_lasts.as_secs()));
    parts.join(" ")
}
