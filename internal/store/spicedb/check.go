package spicedb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// maxChecks keeps a bulk check with the largest contexts under gRPC's 4 MB.
const maxChecks = 500

// maxCheckTime ends before a question's own limit, which would blame the question.
const maxCheckTime = 5 * time.Second

// permissionQuery is a check or, without one of its ids, a look-up. Its ids are not encoded.
type permissionQuery struct {
	resource   object
	permission string
	subject    subject
	context    string // JSON, or empty
}

// item is a check as SpiceDB takes and repeats it.
type item struct {
	Resource   object         `json:"resource"`
	Permission string         `json:"permission"`
	Subject    subject        `json:"subject"`
	Context    jsontext.Value `json:"context,omitzero"`
}

// withDistinctContexts gives each question a context of its own, under a name that no caveat
// can read. SpiceDB works out together the checks that differ in their resource
// alone, and then mixes up their caveats under `.all`.
func withDistinctContexts(questions []permissionQuery) []permissionQuery {
	apart := slices.Clone(questions)
	for i, q := range apart {
		rest := "}"
		if q.context != "" {
			rest = "," + q.context[1:]
		}
		apart[i].context = fmt.Sprintf(`{"#":"%d"%s`, i, rest)
	}
	return apart
}

func (q permissionQuery) item() item {
	q.resource.ID, q.subject.Object.ID = EncodeID(q.resource.ID), EncodeID(q.subject.Object.ID)
	encoded := item{Resource: q.resource, Permission: q.permission, Subject: q.subject}
	if q.context != "" {
		encoded.Context = jsontext.Value(q.context)
	}
	return encoded
}

type verdict struct {
	Permissionship string `json:"permissionship"`
	Partial        struct {
		Missing []string `json:"missingRequiredContext"`
	} `json:"partialCaveatInfo"`
}

// answer fails for what it does not know, since a no may lift a rule's ban.
func (v verdict) answer() (graph.Answer, error) {
	switch v.Permissionship {
	case "PERMISSIONSHIP_HAS_PERMISSION":
		return graph.Answer{Allowed: true}, nil
	case "PERMISSIONSHIP_NO_PERMISSION":
		return graph.Answer{}, nil
	case "PERMISSIONSHIP_CONDITIONAL_PERMISSION":
		if len(v.Partial.Missing) > 0 {
			return graph.Answer{MissingContext: slices.Compact(slices.Sorted(slices.Values(v.Partial.Missing)))}, nil
		}
	}
	return graph.Answer{}, fmt.Errorf("the answer %q is neither a yes, a no nor a list of missing context", v.Permissionship)
}

// outcome is what came of one check.
type outcome struct {
	graph.Answer
	err error
}

// check answers up to [maxChecks] questions, in their order and at one revision.
func (c *Client) check(ctx context.Context, at consistency, questions []permissionQuery) (_ []outcome, revision token, _ error) {
	ctx, cancel := context.WithTimeout(ctx, maxCheckTime)
	defer cancel()
	items := make([]item, len(questions))
	for i, q := range questions {
		items[i] = q.item()
	}
	reply, err := call[struct {
		At    token `json:"checkedAt"`
		Pairs []struct {
			Request item    `json:"request"`
			Item    verdict `json:"item"`
			Error   *status `json:"error"`
		} `json:"pairs"`
	}](ctx, c, "/v1/permissions/checkbulk", message{"consistency": at, "items": items})
	switch {
	case err != nil:
		return nil, revision, err
	case reply.At.Token == "":
		return nil, revision, errNoToken
	case len(reply.Pairs) != len(items):
		return nil, revision, fmt.Errorf("got %d answers to %d checks", len(reply.Pairs), len(items))
	}
	outcomes := make([]outcome, len(items))
	for i, pair := range reply.Pairs {
		switch got, want := pair.Request, items[i]; {
		case got.Resource != want.Resource || got.Permission != want.Permission || got.Subject != want.Subject:
			return nil, revision, errors.New("the answers are not in the order of the checks")
		case pair.Error != nil:
			outcomes[i].err = pair.Error
		default:
			outcomes[i].Answer, outcomes[i].err = pair.Item.answer()
		}
	}
	return outcomes, reply.At, nil
}

// lookUp has the candidates for a question's open place. It decides nothing:
// SpiceDB's look-ups now and then contradict its checks.
type lookUp struct {
	named map[string]bool
	// wildcard says that subjects who are not named may be allowed too.
	wildcard bool
}

func (l *lookUp) add(stored string) error {
	id, err := decodeID(stored)
	if id == everyone {
		l.wildcard = true
	} else {
		l.named[id] = true
	}
	return err
}

func (c *Client) lookUpResources(ctx context.Context, at consistency, q permissionQuery) (lookUp, error) {
	type result struct {
		ID string `json:"resourceObjectId"`
	}
	asked, found := q.item(), lookUp{named: map[string]bool{}}
	err := stream(ctx, c, "/v1/permissions/resources", message{
		"consistency": at, "resourceObjectType": asked.Resource.Type, "permission": asked.Permission, "subject": asked.Subject, "context": asked.Context,
	}, func(r *result) error { return found.add(r.ID) })
	return found, err
}

// lookUpSubjects also names those who may be left out of a wildcard.
func (c *Client) lookUpSubjects(ctx context.Context, at consistency, q permissionQuery) (lookUp, error) {
	type resolved struct {
		ID string `json:"subjectObjectId"`
	}
	type result struct {
		Subject  resolved   `json:"subject"`
		Excluded []resolved `json:"excludedSubjects"`
	}
	asked, found := q.item(), lookUp{named: map[string]bool{}}
	err := stream(ctx, c, "/v1/permissions/subjects", message{
		"consistency": at, "resource": asked.Resource, "permission": asked.Permission, "context": asked.Context,
		"subjectObjectType": asked.Subject.Object.Type, "optionalSubjectRelation": asked.Subject.Relation,
	}, func(r *result) (err error) {
		for _, s := range append(r.Excluded, r.Subject) {
			err = cmp.Or(err, found.add(s.ID))
		}
		return err
	})
	return found, err
}
