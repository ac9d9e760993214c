// Prints src/types.ts, given the daemon's OpenAPI document on standard input:
//
//   curl --unix-socket /run/core/daemon.sock http://localhost/api/v1/openapi.json |
//     node web/generate-types.js >web/src/types.ts
//
// A system test fails if that file is not what this prints.

import process from "node:process";
import { json } from "node:stream/consumers";

import { compile } from "json-schema-to-typescript";

/** Rewrites a schema so that the compiler, which reads an older draft of JSON Schema, understands it. */
function simplify(schema) {
  if (Array.isArray(schema)) return schema.map(simplify);
  if (typeof schema !== "object" || schema === null) return schema;
  // With a description beside it, a reference would become a copy of its type.
  if (schema.$ref) return { $ref: schema.$ref.replace("#/components/schemas/", "#/$defs/") };
  const entries = Object.entries(schema).map(([key, value]) => [key, simplify(value)]);
  return Object.fromEntries(entries);
}

const document = await json(process.stdin);
const root = { type: "object", $defs: simplify(document.components.schemas) };
const text = await compile(root, "Api", {
  additionalProperties: false,
  bannerComment: "// Made by generate-types.js from the daemon's OpenAPI document. Do not edit.",
  style: { printWidth: 100 },
  unreachableDefinitions: true,
});
const provenance = /^( *\*\n)? *\* This interface was referenced.*\n.*\n/gm;
process.stdout.write(text.replace(provenance, "").replace("export interface Api {}\n", ""));
