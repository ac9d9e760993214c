// Writes the licences of the packages in the bundle beside it.

import { readFileSync, readdirSync, writeFileSync } from "node:fs";

const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8"));
const bundled = Object.keys(packages).filter((path) => path && !packages[path].dev);
const licence = (path) => readdirSync(path).find((name) => name.startsWith("LICENSE"));
const notice = (path) =>
  `${path.replace("node_modules/", "")}\n\n${readFileSync(`${path}/${licence(path)}`, "utf8").trim()}\n`;
writeFileSync("dist/NOTICES", bundled.map(notice).join("\n\n"));
