//! The three forms of `decode`'s output.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutputStyle {
    Text,
    Json,
    Csv,
}

impl OutputStyle {
    pub fn header(self) -> &'static str {
        match self {
            Self::Text | Self::Json => "",
            Self::Csv => "time,interface,id,data,verdict,node,message,subject,signals\n",
        }
    }

    /// What stands for the time of a frame that has none.
    pub fn no_time(self) -> &'static str {
        match self {
            Self::Text => "-",
            Self::Json => "null",
            Self::Csv => "",
        }
    }

    /// Quotes text from a file, such that it stays text.
    pub fn quote(self, text: &str) -> String {
        match self {
            Self::Text => text.into(),
            Self::Json => serde_json::Value::from(text).to_string(),
            Self::Csv => {
                // A spreadsheet would run a cell that starts like a formula.
                let is_formula = text.starts_with(['=', '+', '-', '@']);
                let guard = if is_formula { "'" } else { "" };
                format!("\"{guard}{}\"", text.replace('"', "\"\""))
            }
        }
    }

    /// The fields that name a message, with the separators around them.
    pub fn names(self, node: &str, kind: &str, subject: &str) -> String {
        let node = self.quote(node);
        let subject = self.quote(subject);
        match self {
            Self::Text if node == subject => format!("{node:<10} {kind:<9} "),
            Self::Text => format!("{node:<10} {kind:<9} {subject}: "),
            Self::Json => format!(r#","node":{node},"message":"{kind}","subject":{subject}"#),
            Self::Csv => format!("{node},{kind},{subject},"),
        }
    }
}
