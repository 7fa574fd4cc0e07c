package certify

import "slices"

// decision is a reply in which a wrong JSON type fails to decode.
type decision struct {
	Decision *bool          `json:"decision"`
	Context  map[string]any `json:"context"`
}

func (d decision) is(want bool) bool { return d.Decision != nil && *d.Decision == want }

func (s *session) decides(endpoint string, want bool, what string, members ...string) {
	var reply decision
	e := s.pdp.Post(s.ctx, endpoint, object(members...))
	s.require(e.Decode(&reply) == nil && reply.is(want), e, `%s: a 200 with "decision": %v`, what, want)
}

func basicCore(s *session) {
	endpoint := s.pdp.Endpoints.Evaluation
	s.decides(endpoint, true, "alice reads record-1", alice, read, record1)
	s.decides(endpoint, true, "bob reads record-1", bob, read, record1)
	s.decides(endpoint, true, "alice writes record-1", alice, write, record1)
	s.decides(endpoint, false, "bob writes record-1", bob, write, record1)
	s.decides(endpoint, true, "a context changes no yes", alice, read, record1, someContext)
	s.decides(endpoint, false, "a context changes no denial", bob, write, record1, someContext)
	s.decides(endpoint, true, "an unknown field is ignored", alice, read, record1, unknownKey)
	s.decides(endpoint, true, "an unknown field of the subject is ignored", `"subject":{"type":"user","id":"alice",`+unknownKey+`}`, read, record1)
	s.decides(endpoint, true, "the same question gets the same answer", alice, read, record1)

	s.transport(endpoint, object(alice, read, record1))
	for _, bad := range [][2]string{
		{"a request without a subject", object(read, record1)},
		{"a request without an action", object(alice, record1)},
		{"a request without a resource", object(alice, read)},
		{"a subject without a type", object(`"subject":{"id":"alice"}`, read, record1)},
		{"a subject without an id", object(anyUser, read, record1)},
		{"an action without a name", object(alice, `"action":{}`, record1)},
		{"a resource without a type", object(alice, read, `"resource":{"id":"record-1"}`)},
		{"a resource without an id", object(alice, read, anyRecord)},
		{"a subject that is a string", object(`"subject":"alice"`, read, record1)},
		{"an id that is a number", object(`"subject":{"type":"user","id":1}`, read, record1)},
		{"a name that is a number", object(alice, `"action":{"name":1}`, record1)},
		{"a context that is a string", object(alice, read, record1, `"context":"now"`)},
	} {
		s.refuses(endpoint, bad[0], bad[1])
	}
}

func basicProperties(s *session) {
	endpoint := s.pdp.Endpoints.Evaluation
	s.decides(endpoint, false, "alice writes an archived record", alice, write, archivedRecord)
	s.decides(endpoint, true, "an admin writes an archived record", adminBob, write, archivedRecord)
	s.decides(endpoint, false, "alice writes a record that the request says is archived", alice, write, archivedRecord1)
	s.decides(endpoint, true, "a subject who the request says is an admin writes an archived record", adminAlice, write, archivedRecord)
	s.decides(endpoint, true, "alice deletes softly", alice, softDelete, record1)
	s.decides(endpoint, false, "alice deletes for good", alice, hardDelete, record1)
	s.decides(endpoint, true, "properties that no rule reads change nothing",
		`"subject":{"type":"user","id":"alice","properties":{"team":"blue"}}`, `"action":{"name":"read","properties":{"method":"GET"}}`, activeRecord)
	s.refuses(endpoint, "a string in place of properties", object(`"subject":{"type":"user","id":"alice","properties":"admin"}`, read, record1))
}

// batchReply ignores a "decision" beside the items, as a client must.
type batchReply struct {
	Evaluations []decision `json:"evaluations"`
}

func (s *session) decidesAll(want []bool, what string, members ...string) {
	var reply batchReply
	e := s.pdp.Post(s.ctx, s.pdp.Endpoints.Evaluations, object(members...))
	holds := e.Decode(&reply) == nil && slices.EqualFunc(reply.Evaluations, want, decision.is)
	s.require(holds, e, "%s: a 200 with the decisions %v", what, want)
}

func batchCore(s *session) {
	endpoint := s.pdp.Endpoints.Evaluations
	s.decidesAll([]bool{true, false, true, true}, "whole items are answered in order",
		items(object(alice, read, record1), object(bob, write, record1), object(bob, read, record1), object(alice, write, record1)))
	s.decidesAll([]bool{true, false}, "items take the defaults", bob, record1, items(object(read), object(write)))
	s.decidesAll([]bool{true, false}, "an empty item is the defaults, and an item's own value wins", alice, write, record1, items("{}", object(bob)))
	s.decidesAll([]bool{true, true}, "a context changes nothing", alice, read, record1, someContext, items("{}", object(`"context":{}`)))
	s.decidesAll([]bool{false, true}, "execute_all goes on after a denial",
		bob, record1, `"options":{"evaluations_semantic":"execute_all"}`, items(object(write), object(read)))
	s.decidesAll([]bool{true}, "unknown fields are ignored", alice, read, unknownKey, items(object(record1, unknownKey)))
	s.decidesAll([]bool{true, false}, "an item's value replaces the default whole", alice, read, record1, items("{}", object(anyRecord)))
	s.decidesAll([]bool{true, false}, "an incomplete item is a denial", alice, read, items(object(record1), "{}"))

	s.decides(endpoint, true, "a batch without evaluations is one evaluation", alice, read, record1)
	s.decides(endpoint, false, "a batch with empty evaluations is one evaluation", bob, write, record1, items())
	s.refuses(endpoint, "a string in place of evaluations", object(alice, read, record1, `"evaluations":"all"`))
	s.transport(endpoint, object(alice, read, items(object(record1))))
}

func batchProperties(s *session) {
	s.decidesAll([]bool{true, false}, "each item's resource properties count", alice, write, items(object(activeRecord), object(archivedRecord1)))
	s.decidesAll([]bool{false, true}, "each item's subject properties count", write, archivedRecord, items(object(alice), object(adminAlice)))
	s.decidesAll([]bool{true, false}, "each item's action properties count", alice, record1, items(object(softDelete), object(hardDelete)))
	s.decidesAll([]bool{false, true}, "the default's properties do not reach an item's own resource", alice, write, archivedRecord1, items("{}", object(record1)))
	s.decidesAll([]bool{true, false}, "the default's properties do not reach an item's own subject", adminAlice, write, archivedRecord, items("{}", object(alice)))
}
