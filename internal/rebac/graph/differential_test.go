package graph

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

var worlds = flag.Uint64("worlds", 40, "how many random schemas to give to SpiceDB")

var (
	worldMembers = []string{"open", "team", "above", "low", "mid", "top"} // Three relations, then permissions.
	worldIDs     = []string{"1", "2", "3", "4"}
)

// world is a random schema and graph that SpiceDB accepts. It has no cycle,
// which SpiceDB would follow to its depth limit. Its types are its own, so
// that one SpiceDB can hold many.
type world struct {
	types  []string
	schema string
	rows   []tuple.Stored
}

func randomWorld(random *rand.Rand, seed uint64) (w world) {
	w.types = []string{fmt.Sprintf("seed%d/doc", seed), fmt.Sprintf("seed%d/box", seed)}
	for _, name := range w.types {
		w.schema += "definition " + name + " {\n"
		for _, relation := range worldMembers[:3] {
			plain := random.IntN(2)
			ofSet := 1 - plain
			if random.IntN(16) == 0 { // A type beside a set of it often has the world refused.
				ofSet = plain
			}
			// SpiceDB refuses a set of a relation that takes a wildcard.
			subjects := []tuple.Shape{{SubjectType: w.types[plain]}, {SubjectType: w.types[ofSet], SubjectRelation: pick(random, []string{"team", "low", "top"})}}
			if relation != "above" {
				subjects = append(subjects, tuple.Shape{SubjectType: "user"}, tuple.Shape{SubjectType: "user", Wildcard: relation == "open"})
			}
			subjects = withRandomTerms(random, subjects)
			w.schema += fmt.Sprintf("  relation %s: %s\n", relation, spellSubjects(subjects))
			w.addRows(random, name, relation, subjects)
		}
		for i, permission := range worldMembers[3:] {
			w.schema += fmt.Sprintf("  permission %s = %s\n", permission, worldRule(random, worldMembers[:3+i], 2).spell(0))
		}
		w.schema += "}\n"
	}
	return w
}

// addRows lets an object lead only to those with a greater id.
func (w *world) addRows(random *rand.Rand, objectType, relation string, subjects []tuple.Shape) {
	for range 4 + random.IntN(24) {
		s := pick(random, subjects)
		s.ResourceType, s.Relation = objectType, relation
		r := randomStored(random, s, worldIDs)
		// Where SpiceDB works out all() for several objects at once, it gives each the
		// caveats of the others' relationships to the same subject.
		leaks := relation == "above" && slices.ContainsFunc(w.rows, func(other tuple.Stored) bool {
			return other.Relation == relation && other.ResourceType == objectType &&
				other.SubjectType == r.SubjectType && other.SubjectID == r.SubjectID && other.Caveat+r.Caveat != ""
		})
		if (r.SubjectType == "user" || r.SubjectID > r.ResourceID) && !leaks && !hasRelationship(w.rows, r.Relationship) {
			w.rows = append(w.rows, r)
		}
	}
}

func worldRule(random *rand.Rand, earlier []string, depth int) *modelRule {
	switch roll := random.IntN(20); {
	case depth > 0 && roll < 14:
		return &modelRule{op: pick(random, []string{"+", "+", "&", "-"}), left: worldRule(random, earlier, depth-1), right: worldRule(random, earlier, depth-1)}
	case roll == 19 && random.IntN(3) == 0:
		return &modelRule{op: "self"}
	case roll%3 == 0:
		return &modelRule{op: pick(random, []string{"->", "any", "all"}), name: "above", target: pick(random, worldMembers)}
	}
	return &modelRule{op: "name", name: pick(random, earlier)}
}

func TestEveryAnswerAgreesWithSpiceDB(t *testing.T) {
	t.Parallel()
	p := peer{t, spicedbtest.Start(t)}
	all, schema := map[uint64]world{}, modelPreamble
	for seed := *firstSeed; seed < *firstSeed+*worlds; seed++ {
		all[seed] = randomWorld(rand.New(rand.NewPCG(seed, 1)), seed)
		schema += all[seed].schema
	}
	p.post("schema/write", fields{"schema": schema})
	seen := &tally{}
	for seed := *firstSeed; seed < *firstSeed+*worlds; seed++ {
		w, random := all[seed], rand.New(rand.NewPCG(seed, 2))
		view := graphOf(t, modelPreamble+w.schema, spellRows(w.rows)).view
		if view.policy.CheckForSpiceDB() != nil {
			seen.refusedWorlds++
			continue
		}
		p.write(w.rows)
		view = view.Lend()
		for range 6 {
			q := Query{ResourceType: pick(random, w.types), Permission: pick(random, worldMembers[3:]), Context: randomContext(random)}
			if q.SubjectType = pick(random, []string{"user", "user", "user", q.ResourceType}); q.SubjectType != "user" && random.IntN(3) == 0 {
				q.SubjectRelation = "team"
			}
			if view.policy.CheckQuestionForSpiceDB(q.ResourceType, q.Permission, q.SubjectType, q.SubjectRelation, q.Context) != nil {
				continue
			}
			if p.compare(view, q, seen); t.Failed() {
				t.Fatalf("-seed %d, %+v\n%s\n%s", seed, q, w.schema, spellRows(w.rows))
			}
		}
		view.Return()
	}
	t.Logf("%+v", *seen)
	if *worlds >= 40 && (slices.Min(seen.verdicts[:]) < 2*int(*worlds) || 100*seen.contradictions >= 3*seen.lookUps) {
		t.Errorf("got %+v, want plenty of each verdict, and over 97%% of the look-ups the same", *seen)
	}
}

type tally struct {
	verdicts [yes + 1]int
	// lookUps counts pairs, one of resources and one of subjects.
	lookUps, contradictions int
	refusedWorlds           int
}

// compare asks one kind of question about each pair of ids, and holds both
// look-ups to SpiceDB's checks. SpiceDB's own look-ups now and then contradict
// those checks, and with `self` they fail, so their disagreement is only counted.
func (p peer) compare(view *View, q Query, seen *tally) {
	ids := append(slices.Clone(worldIDs), "new")
	resourcesOf, subjectsOf := map[string][]string{}, map[string][]string{}
	for i, want := range p.checks(q, ids) {
		q.ResourceID, q.SubjectID = ids[i/len(ids)], ids[i%len(ids)]
		got, err := view.Check(p.Context(), q)
		if seen.verdicts[checked(got, err)]++; err != nil || got.Allowed != want.Allowed || !slices.Equal(got.MissingContext, want.MissingContext) {
			p.Errorf("check of %s on %s: got %+v and the error %v, want %+v", q.SubjectID, q.ResourceID, got, err, want)
		}
		if want.Allowed {
			resourcesOf[q.SubjectID] = append(resourcesOf[q.SubjectID], q.ResourceID)
			subjectsOf[q.ResourceID] = append(subjectsOf[q.ResourceID], q.SubjectID)
		}
	}
	same := func(what string, got, want []string) {
		if !slices.Equal(got, want) {
			p.Errorf("%s of %s: got %q, want %q", what, q.ResourceID, got, want)
		}
	}
	for _, id := range ids {
		q.ResourceID, q.SubjectID = id, id
		resources := must(view.Resources(p.Context(), q))
		found, excluded, err := view.Subjects(p.Context(), q)
		subjects := must(among(ids, found, excluded), err)
		same("resources", resources, resourcesOf[id])
		same("subjects", subjects, subjectsOf[id])
		if view.policy.Selves() == nil {
			found, excluded = p.subjects(q)
			if seen.lookUps++; !slices.Equal(resources, p.resources(q)) || !slices.Equal(subjects, among(ids, found, excluded)) {
				seen.contradictions++
			}
		}
	}
}

// among returns the ids that a look-up allows. Beside a wildcard, it need not list them.
func among(ids, found, excluded []string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool {
		return !slices.Contains(found, id) && (!slices.Contains(found, tuple.Everyone) || slices.Contains(excluded, id))
	})
}

// peer speaks to SpiceDB by itself, so that no fault of our client can hide one of the engine.
type peer struct {
	*testing.T
	server *spicedbtest.Server
}

type fields = map[string]any

// peerAnswer has the fields of a check's result, a found resource and a found subject.
type peerAnswer struct {
	Permissionship, ResourceObjectID, SubjectObjectID string
	PartialCaveatInfo                                 struct{ MissingRequiredContext []string }
}

func (a peerAnswer) isYes() bool { return strings.HasSuffix(a.Permissionship, "_HAS_PERMISSION") }

type peerReply struct {
	Error any
	Pairs []struct {
		Item  peerAnswer
		Error any
	}
	Result struct {
		peerAnswer
		Subject          peerAnswer
		ExcludedSubjects []peerAnswer
	}
}

func (p peer) post(route string, body fields) (replies []peerReply) {
	request := must(http.NewRequestWithContext(p.Context(), http.MethodPost, p.server.URL+"/v1/"+route, bytes.NewReader(must(json.Marshal(body)))))
	request.Header.Set("Authorization", "Bearer "+p.server.Token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		p.Fatal(err)
	}
	defer response.Body.Close()
	text := must(io.ReadAll(response.Body))
	for decoder := json.NewDecoder(bytes.NewReader(text)); decoder.More(); {
		var reply peerReply
		if err := decoder.Decode(&reply); err != nil || reply.Error != nil || response.StatusCode != http.StatusOK {
			p.Fatalf("%s of %.500s:\ngot %d %s", route, fmt.Sprint(body), response.StatusCode, text)
		}
		replies = append(replies, reply)
	}
	return replies
}

func (p peer) ask(route string, body fields) []peerReply {
	body["consistency"] = fields{"fullyConsistent": true}
	return p.post("permissions/"+route, body)
}

func peerObject(objectType, id string) fields {
	return fields{"objectType": objectType, "objectId": id}
}

func peerSubject(objectType, id, relation string) fields {
	return fields{"object": peerObject(objectType, id), "optionalRelation": relation}
}

func (p peer) write(rows []tuple.Stored) {
	var updates []fields
	for _, r := range rows {
		row := fields{"resource": peerObject(r.ResourceType, r.ResourceID), "relation": r.Relation, "subject": peerSubject(r.SubjectType, r.SubjectID, r.SubjectRelation)}
		if r.Caveat != "" {
			row["optionalCaveat"] = fields{"caveatName": r.Caveat, "context": must(decodeContext(r.Context))}
		}
		if !r.ExpiresAt.IsZero() {
			row["optionalExpiresAt"] = r.ExpiresAt
		}
		updates = append(updates, fields{"operation": "OPERATION_TOUCH", "relationship": row})
	}
	p.post("relationships/write", fields{"updates": updates})
}

// checks asks about each resource in turn, for each subject.
func (p peer) checks(q Query, ids []string) (answers []Answer) {
	var items []fields
	for i := range len(ids) * len(ids) {
		items = append(items, fields{
			"resource": peerObject(q.ResourceType, ids[i/len(ids)]), "permission": q.Permission,
			"subject": peerSubject(q.SubjectType, ids[i%len(ids)], q.SubjectRelation), "context": q.Context,
		})
	}
	for _, pair := range p.ask("checkbulk", fields{"items": items})[0].Pairs {
		if pair.Error != nil {
			p.Fatalf("%+v: got the error %v", q, pair.Error)
		}
		missing := slices.Sorted(slices.Values(pair.Item.PartialCaveatInfo.MissingRequiredContext))
		answers = append(answers, Answer{pair.Item.isYes(), slices.Compact(missing)})
	}
	return answers
}

func (p peer) resources(q Query) (ids []string) {
	for _, reply := range p.ask("resources", fields{
		"resourceObjectType": q.ResourceType, "permission": q.Permission,
		"subject": peerSubject(q.SubjectType, q.SubjectID, q.SubjectRelation), "context": q.Context,
	}) {
		if reply.Result.isYes() {
			ids = append(ids, reply.Result.ResourceObjectID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (p peer) subjects(q Query) (ids, excluded []string) {
	for _, reply := range p.ask("subjects", fields{
		"resource": peerObject(q.ResourceType, q.ResourceID), "permission": q.Permission,
		"subjectObjectType": q.SubjectType, "optionalSubjectRelation": q.SubjectRelation, "context": q.Context,
	}) {
		if reply.Result.Subject.isYes() {
			ids = append(ids, reply.Result.Subject.SubjectObjectID)
		}
		for _, subject := range reply.Result.ExcludedSubjects {
			excluded = append(excluded, subject.SubjectObjectID)
		}
	}
	return ids, excluded
}
