//! The page's files, which are built into the binary.

pub struct Asset {
    path: &'static str,
    pub media_type: &'static str,
    pub text: &'static str,
}

const ASSETS: [Asset; 16] = [
    Asset {
        path: "/cab",
        media_type: "text/html",
        text: include_str!("page/driver.html"),
    },
    Asset {
        path: "/driver.css",
        media_type: "text/css",
        text: include_str!("page/driver.css"),
    },
    Asset {
        path: "/driver.js",
        media_type: "text/javascript",
        text: include_str!("page/driver.js"),
    },
    Asset {
        path: "/",
        media_type: "text/html",
        text: include_str!("page/index.html"),
    },
    Asset {
        path: "/icon.svg",
        media_type: "image/svg+xml",
        text: include_str!("page/icon.svg"),
    },
    Asset {
        path: "/panel.css",
        media_type: "text/css",
        text: include_str!("page/panel.css"),
    },
    Asset {
        path: "/panel.js",
        media_type: "text/javascript",
        text: include_str!("page/panel.js"),
    },
    Asset {
        path: "/dom.js",
        media_type: "text/javascript",
        text: include_str!("page/dom.js"),
    },
    Asset {
        path: "/line.js",
        media_type: "text/javascript",
        text: include_str!("page/line.js"),
    },
    Asset {
        path: "/cab.js",
        media_type: "text/javascript",
        text: include_str!("page/cab.js"),
    },
    Asset {
        path: "/controls.js",
        media_type: "text/javascript",
        text: include_str!("page/controls.js"),
    },
    Asset {
        path: "/diagram.js",
        media_type: "text/javascript",
        text: include_str!("page/diagram.js"),
    },
    Asset {
        path: "/diagram-scale.js",
        media_type: "text/javascript",
        text: include_str!("page/diagram-scale.js"),
    },
    Asset {
        path: "/line-status.js",
        media_type: "text/javascript",
        text: include_str!("page/line-status.js"),
    },
    Asset {
        path: "/line-words.js",
        media_type: "text/javascript",
        text: include_str!("page/line-words.js"),
    },
    Asset {
        path: "/line-controls.js",
        media_type: "text/javascript",
        text: include_str!("page/line-controls.js"),
    },
];

pub fn find(path: &str) -> Option<&'static Asset> {
    ASSETS.iter().find(|asset| asset.path == path)
}
