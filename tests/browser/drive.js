// Drives the panel in Chromium: node drive.js STORY ADDRESS SERVER_PID. SHOTS names a folder for screenshots.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { chromium } from "playwright-core";

const [story, address, server] = process.argv.slice(2);
const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium || command -v chromium-browser").toString().trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
const errors = [];
page.setDefaultTimeout(150_000);
page.on("pageerror", (error) => errors.push(error.message));
page.on("console", (line) => ["error", "warning"].includes(line.type()) && errors.push(line.text()));
page.on("request", (request) => request.url().startsWith(address) || errors.push(`fetched ${request.url()}`));

const press = (name) => page.getByRole("button", { name, exact: true }).click();
const shows = (id, text) => page.locator(`#${id}`, { hasText: text }).waitFor();
const stands = () => page.locator("#dial .big", { hasText: /^0$/ }).waitFor();

async function look(name) {
  for (const [size, width, height] of [["phone", 390, 844], ["desktop", 1280, 900]]) {
    await page.setViewportSize({ width, height });
    await page.waitForResponse(/state\.json/).then(() => page.waitForResponse(/state\.json/));
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `the page is wider than a ${size}`);
    if (process.env.SHOTS) await page.screenshot({ path: `${process.env.SHOTS}/${name}-${size}.png`, fullPage: true });
  }
}

const stories = {
  async demo() {
    await shows("readings", /Doors\s*open/);
    await shows("supervision", "full supervision");
    await press("Power");
    await shows("lamps", "● Brake");
    await shows("events", /tram is braked at .* (restriction-ahead|overspeed)/);
    await press("Brake");
    await stands();
    await page.getByRole("button", { name: "Release brake" }).press("Space");
    await shows("lamps", "○ Brake");

    await shows("road", "road open");
    await press("Jam the gate");
    await press("Automatic driver");
    await press("Send a car");
    await shows("road", "gate stuck");
    await stands();
    await shows("line", "HALT");
    await shows("readings", /stop in \d\d m/);
    await look("jammed");
    await press("Jam the gate");
    await shows("line", "GO");

    await press("Kill crossing");
    await shows("road", "crossing not heard");
    await press("Kill crossing");
    await shows("tracks", "in doubt: restart");
    await press("Cut the bus");
    await page.locator("#nodes tr", { hasText: "silent" }).nth(4).waitFor();
    await press("Cut the bus");
    await page.locator("#nodes tr", { hasText: "running" }).nth(4).waitFor();
  },

  async replay() {
    await shows("mode", "Replay");
    assert.equal(await page.getByRole("button", { name: "Power" }).count(), 0);
    await press("Next finding");
    await shows("readings", "overspeed");
    await page.locator("#scrub").fill("93");
    await shows("road", "road closed");
    await shows("line", "GO");
    await look("replay");
    await page.locator("#scrub").press("Home");
    await shows("clock", "00:00:00");
    await press("+ 1 s");
    await shows("clock", "00:00:01");
    await page.locator("#speed").selectOption("16");
    await press("Play");
    await shows("road", "road open");
    assert.equal(await page.locator("#nodes img").count(), 0);
    await shows("nodes", "<img src=x>");
  },

  async lineDemo() {
    const reset = async (key) => {
      await page.locator("#key").selectOption(key);
      await press("Reset as walked");
    };
    await shows("block-0", /home_outer▲ in doubt: restart/);
    await reset("section home_outer");
    await shows("block-0", /woods_east_home▲ in doubt: restart\s*home_outerclear/);
    await reset("crossing footpath");
    await shows("crossing-1", "road open");
    await shows("crossing-0", "in doubt: restart");

    await page.getByLabel("Policy at car_park").selectOption("all-halt");
    await shows("crossing-2", "all halt");
    await shows("crossing-0", "trains first");
    await press("Jam the gate at drive");
    await reset("crossing drive");
    await shows("crossing-0", "gate stuck");
    await look("line-demo");

    await press("Kill footpath");
    await shows("crossing-1", /not heard.*not known/);
    await press("Kill signal_box");
    await shows("block-0", /home_outernot known/);
    await shows("road", "lock not heard");
  },

  async lineReplay() {
    const greenInDiagram = page.locator("#line .go");
    await page.locator("#scrub").fill("49");
    await shows("road", "locked for up trains");
    await shows("line", /GO<img src=x>/);
    await shows("line", "10 km/h");
    await shows("line", "badger");
    await shows("trains", /badgerat \d+ m, facing up/);
    await shows("crossings", "Crossing <img src=y>");
    assert.equal(await page.locator("img").count(), 0);
    assert.equal(await page.locator("#line .buffer").count(), 1);
    await look("line-replay");

    process.kill(Number(server), "SIGSTOP");
    await page.locator("#lost").waitFor();
    assert.equal(await greenInDiagram.count(), 0);
    assert.doesNotMatch(await page.locator("#line-card").textContent(), /clear|GO|open/);
    process.kill(Number(server), "SIGCONT");
    await shows("line", "GO");

    await page.locator("#scrub").fill("51");
    await shows("line", /\?<img src=x>/);
    assert.equal(await page.locator("#line .section.go").count(), 0);
    await page.locator("#scrub").fill("95");
    await shows("road", /otter: outdated map/);
  },

  async cab() {
    await page.goto(`${address}cab?train=Tram&t=23`);
    await shows("target", "Stop in");
    for (const [width, height] of [[320, 240], [480, 320], [390, 844], [844, 390]]) {
      await page.setViewportSize({ width, height });
      for (const id of ["advice", "speed", "limit", "distance"]) {
        const box = await page.locator(`#${id}`).boundingBox();
        assert.ok(box.x >= 0 && box.x + box.width <= width && box.y + box.height <= height, `${id} leaves a screen of ${width} by ${height}`);
      }
      if (process.env.SHOTS) await page.screenshot({ path: `${process.env.SHOTS}/cab-${width}.png` });
    }
    process.kill(Number(server), "SIGSTOP");
    await shows("advice", "No connection");
    assert.doesNotMatch(await page.locator("#display").textContent(), /\d/);
    process.kill(Number(server), "SIGCONT");
    await shows("speed", /\d/);
  },

  async offline() {
    await shows("nodes", "not heard");
    process.kill(Number(server), "SIGSTOP");
    await page.locator("#lost").waitFor();
    process.kill(Number(server), "SIGCONT");
    await page.locator("#lost").waitFor({ state: "hidden" });
  },
};

try {
  await page.goto(address);
  await stories[story]();
  assert.deepEqual(errors, []);
  console.log(`${story}: done`);
} catch (error) {
  console.error(errors, await page.locator("body").innerText());
  throw error;
} finally {
  await browser.close();
}
