// Package graph indexes relationships and decides from them, under a [zed.Schema].
// [Load] reads the schema and relationships.txt into a [Policy]. A [View] is a
// policy with all relationships, and never changes: a change makes the next view,
// which shares with it all that the change leaves alone.
package graph
