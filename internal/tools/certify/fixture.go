package certify

import "strings"

// The members of requests about the fixture.
const (
	alice    = `"subject":{"type":"user","id":"alice"}`
	bob      = `"subject":{"type":"user","id":"bob"}`
	adminBob = `"subject":{"type":"user","id":"bob","properties":{"role":"admin"}}`
	// These two differ from what the PDP has stored, so that ignoring them shows.
	adminAlice      = `"subject":{"type":"user","id":"alice","properties":{"role":"admin"}}`
	archivedRecord1 = `"resource":{"type":"record","id":"record-1","properties":{"status":"archived"}}`
	anyUser         = `"subject":{"type":"user"}`

	read       = `"action":{"name":"read"}`
	write      = `"action":{"name":"write"}`
	softDelete = `"action":{"name":"delete","properties":{"soft":true}}`
	hardDelete = `"action":{"name":"delete","properties":{"soft":false}}`

	record1        = `"resource":{"type":"record","id":"record-1"}`
	activeRecord   = `"resource":{"type":"record","id":"record-1","properties":{"status":"active"}}`
	archivedRecord = `"resource":{"type":"record","id":"record-2","properties":{"status":"archived"}}`
	anyRecord      = `"resource":{"type":"record"}`

	someContext = `"context":{"time":"2026-01-01T00:00:00Z","ip":"192.0.2.1"}`
	unknownKey  = `"unheard_of":{"nested":[1,true]}`
)

func object(members ...string) string { return "{" + strings.Join(members, ",") + "}" }

func items(objects ...string) string { return `"evaluations":[` + strings.Join(objects, ",") + "]" }
