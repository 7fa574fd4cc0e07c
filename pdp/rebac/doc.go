// Package rebac decides from relationships, such as "this folder is that
// document's parent", under a schema in SpiceDB's schema language.
//
// [Load] reads a schema and its relationships.txt into a [Policy]. A [Graph]
// holds the relationships in an index in memory, keeps them in a [Store] if it
// has one, and lends a consistent [View] of them to each reader.
package rebac
