package certify

import (
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/wire"
)

// finds wants at least the given results, all of the kind searched for; or,
// given none, no results at all.
func (s *session) finds(target authzen.Target, want []string, what string, members ...string) {
	pages, err := s.pdp.Search(s.ctx, target, object(members...))
	last, got := pages[len(pages)-1].Exchange, wire.Names(pages...)
	if len(want) == 0 {
		s.require(err == nil && len(got) == 0, last, `%s: "results" is []`, what)
		return
	}
	missing := func(name string) bool { return !slices.Contains(got, name) }
	stray := func(name string) bool { return name == "" || kindOf(name) != kindOf(want[0]) }
	s.require(err == nil && !slices.ContainsFunc(want, missing) && !slices.ContainsFunc(got, stray), last, "%s: the results include %v", what, want)
}

// omits wants a result that the fixture denies to be left out.
func (s *session) omits(target authzen.Target, denied, what string, members ...string) {
	pages, err := s.pdp.Search(s.ctx, target, object(members...))
	s.require(err == nil && !slices.Contains(wire.Names(pages...), denied), pages[len(pages)-1].Exchange, "%s: the results leave out %s", what, denied)
}

// kindOf returns an entity's type, and "" for an action.
func kindOf(name string) string {
	if entityType, _, isEntity := strings.Cut(name, ":"); isEntity {
		return entityType
	}
	return ""
}

func searchCore(s *session) {
	const subjects, resources, actions = authzen.Subjects, authzen.Resources, authzen.Actions
	readers, readable := []string{"user:alice", "user:bob"}, []string{"record:record-1"}

	s.finds(subjects, readers, "who reads record-1", anyUser, read, record1)
	s.finds(subjects, readers, "the id of the subject searched for is ignored", alice, read, record1)
	s.finds(subjects, readers, "a context and an unknown field change nothing", anyUser, read, record1, someContext, unknownKey)
	s.finds(resources, readable, "what alice reads", alice, read, anyRecord)
	s.finds(resources, readable, "the id of the resource searched for is ignored", alice, read, `"resource":{"type":"record","id":"record-2"}`)
	s.finds(actions, []string{"read", "write"}, "what alice does with record-1", alice, record1)
	s.omits(subjects, "user:bob", "who writes record-1", anyUser, write, record1)
	s.omits(actions, "write", "what bob does with record-1", bob, record1)

	s.finds(actions, nil, "the actions of an unknown user", `"subject":{"type":"user","id":"nobody"}`, record1)
	s.finds(subjects, nil, "the subjects of an unknown type", `"subject":{"type":"spaceship"}`, read, record1)
	s.finds(resources, nil, "the resources of an unknown action", alice, `"action":{"name":"teleport"}`, anyRecord)

	endpoint := s.pdp.Endpoints.Search
	s.refuses(endpoint(subjects), "a subject search without an action", object(anyUser, record1))
	s.refuses(endpoint(subjects), "a subject search without the resource's id", object(anyUser, read, anyRecord))
	s.refuses(endpoint(resources), "a resource search without a subject", object(read, anyRecord))
	s.refuses(endpoint(resources), "a resource search without the subject's id", object(anyUser, read, anyRecord))
	s.refuses(endpoint(actions), "an action search without a resource", object(alice))
	s.refuses(endpoint(actions), "an action search without the subject's id", object(anyUser, record1))
	s.transport(endpoint(subjects), object(anyUser, read, record1))
	s.transport(endpoint(resources), object(alice, read, anyRecord))
	s.transport(endpoint(actions), object(alice, record1))
	s.paging(readers)
}

// paging accepts a PDP that does not page, and gives everything at once.
func (s *session) paging(want []string) {
	pages, err := s.pdp.Search(s.ctx, authzen.Subjects, object(anyUser, read, record1, `"page":{"limit":1}`))
	last, got := pages[len(pages)-1], wire.Names(pages...)
	whole := !slices.ContainsFunc(want, func(name string) bool { return !slices.Contains(got, name) })
	once := len(slices.Compact(slices.Sorted(slices.Values(got)))) == len(got)
	s.require(err == nil && whole && once, last.Exchange, "following next_token from a limit of 1 gives %v, each once", want)
	s.require(len(pages) == 1 || last.NextToken != nil, last.Exchange, `the last page has "next_token": ""`)
	s.require(len(pages) == 1 || len(pages[0].Results) <= 1, pages[0].Exchange, "a page holds no more than its limit")
}

func searchProperties(s *session) {
	s.finds(authzen.Subjects, []string{"user:bob"}, "who writes the archived record", anyUser, write, archivedRecord)
	s.omits(authzen.Subjects, "user:alice", "who writes the archived record", anyUser, write, archivedRecord)
	s.omits(authzen.Subjects, "user:alice", "who writes a record that the request says is archived", anyUser, write, archivedRecord1)
	s.finds(authzen.Resources, []string{"record:record-2"}, "what a subject who the request says is an admin writes", adminAlice, write, anyRecord)
	s.finds(authzen.Resources, []string{"record:record-2"}, "what the admin writes", adminBob, write, anyRecord)
	s.finds(authzen.Actions, []string{"write"}, "what the admin does with the archived record", adminBob, archivedRecord)
}
