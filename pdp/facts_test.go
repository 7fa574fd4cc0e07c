package pdp_test

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp"
)

type properties = map[string]any

var staff = files{
	"s.zed": `definition user { relation boss: user } definition team { relation member: user }
		definition doc { relation read: user | user:* | team#member }`,
	"user.json": `{"ann": {"dept": "law"}, "bob": {"dept": "art"}}`,
	"x.cedar":   `permit (principal, action == Action::"read", resource is note) when { principal.dept == "law" || principal in group::"all" };`,
}

func (f folder) writable(log *strings.Builder) *pdp.PDP {
	f.t.Helper()
	p, err := pdp.New(f.t.Context(), pdp.Config{Policies: os.DirFS(f.dir), Writable: "user", Log: slog.New(slog.NewTextHandler(log, nil))})
	f.check(err)
	return p
}

func staffPDP(t *testing.T) *pdp.PDP { return newFolder(t, staff).writable(new(strings.Builder)) }

func person(id string) pdp.Ref { return pdp.Ref{Type: "user", ID: id} }

func putPerson(id string, has properties, parents ...pdp.Ref) pdp.Put {
	return pdp.Put{Entities: []pdp.Entity{{Type: "user", ID: id, Properties: has, Parents: parents}}}
}

func putLines(t *testing.T, lines ...string) (put pdp.Put) {
	for _, line := range lines {
		r, err := tuple.ParseStored(line)
		if err != nil {
			t.Fatal(err)
		}
		put.Relationships = append(put.Relationships, pdp.Relationship(r.Written()))
	}
	return put
}

func commit(t *testing.T, p *pdp.PDP, change pdp.Change) {
	t.Helper()
	if _, err := p.WriteFacts(t.Context(), change); err != nil {
		t.Fatal(err)
	}
}

// readAll goes through every page, two facts at a time.
func readAll(t *testing.T, p *pdp.PDP, query pdp.FactQuery) string {
	t.Helper()
	var all []string
	for query.Page = (&authzen.PageRequest{Limit: new(2)}); ; {
		found, err := p.ReadFacts(t.Context(), query)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range found.Relationships {
			all = append(all, r.String()+map[bool]string{true: "(orphan)"}[r.Orphan])
		}
		for _, e := range found.Entities {
			all = append(all, fmt.Sprint(e.ID, e.Properties))
		}
		if query.Page = (&authzen.PageRequest{Token: found.Page.NextToken}); query.Page.Token == "" {
			return strings.Join(all, " ")
		}
	}
}

func TestAPutReplacesADeleteHidesAndAResetRestores(t *testing.T) {
	p := staffPDP(t)
	for _, step := range []struct {
		change          pdp.Change
		stored, readers string
	}{
		{pdp.Change{Put: putPerson("cy", properties{"dept": "law"})}, "annmap[dept:law] bobmap[dept:art] cymap[dept:law]", "ann cy"},
		{pdp.Change{Put: putPerson("ann", properties{"age": 7})}, "annmap[age:7] bobmap[dept:art] cymap[dept:law]", "cy"},
		{pdp.Change{Put: putPerson("bob", properties{"dept": "art"}, pdp.Ref{Type: "group", ID: "all"})}, "annmap[age:7] bobmap[dept:art] cymap[dept:law]", "bob cy"},
		{pdp.Change{Delete: pdp.Delete{Entities: []pdp.Ref{person("bob"), person("cy")}}}, "annmap[age:7]", ""},
		{pdp.Change{Reset: []pdp.Ref{person("ann"), person("bob"), person("cy")}}, "annmap[dept:law] bobmap[dept:art]", "ann"},
		{
			pdp.Change{Delete: pdp.Delete{Entities: []pdp.Ref{person("ann"), person("bob")}}, Reset: []pdp.Ref{person("ann"), person("bob")}, Put: putPerson("bob", properties{"dept": "law"})},
			"annmap[dept:law] bobmap[dept:law]", "ann bob",
		},
	} {
		commit(t, p, step.change)
		r := reads("", "note", "1")
		found, err := p.Search(t.Context(), authzen.Search{Target: authzen.Subjects, Subject: r.Subject, Action: r.Action, Resource: r.Resource})
		var readers []string
		for _, result := range found.Results {
			readers = append(readers, result.ID)
		}
		stored := readAll(t, p, pdp.FactQuery{Entities: &pdp.Ref{Type: "user"}})
		if got := strings.Join(readers, " "); err != nil || stored != step.stored || got != step.readers {
			t.Errorf("%+v: got %q, the readers %q and the error %v, want %q and %q", step.change, stored, got, err, step.stored, step.readers)
		}
		for _, id := range []string{"ann", "bob", "cy"} {
			_, exists := p.Entity("user", id)
			if got := allows(t, p, reads(id, "note", "1")); got != strings.Contains(step.readers, id) || exists != strings.Contains(step.stored, id) {
				t.Errorf("%+v: %s is allowed: %v, and exists: %v; want the readers %q among %q", step.change, id, got, exists, step.readers, step.stored)
			}
		}
	}
}

func TestDeletesTakeWhatTheySelectAndNoMore(t *testing.T) {
	all := []string{"doc:1#read@team:t#member", "doc:1#read@user:*", "doc:1#read@user:ann", "doc:2#read@user:ann", "team:t#member@user:ann", "user:ann#boss@user:bob"}
	for kept, remove := range map[string]pdp.Delete{
		"01":    {Objects: []pdp.Ref{person("ann")}},
		"1235":  {Objects: []pdp.Ref{{Type: "team", ID: "t"}}},
		"0145":  {Relationships: []pdp.Selection{{SubjectType: "user", SubjectID: "ann", Relation: "read"}}},
		"02345": {Relationships: []pdp.Selection{{SubjectType: "user", SubjectID: "*"}}},
		"35":    {Relationships: []pdp.Selection{{ResourceType: "doc", ResourceID: "1"}, {Relation: "member"}}},
	} {
		p := staffPDP(t)
		commit(t, p, pdp.Change{Put: putLines(t, all...)})
		commit(t, p, pdp.Change{Delete: remove})
		var want []string
		for _, digit := range kept {
			want = append(want, all[digit-'0'])
		}
		if diff := cmp.Diff(strings.Join(want, " "), readAll(t, p, pdp.FactQuery{Relationships: &pdp.Selection{}})); diff != "" {
			t.Errorf("%+v (-want +got):\n%s", remove, diff)
		}
		if _, exists := p.Entity("user", "ann"); exists == (kept == "01") {
			t.Errorf("%+v: ann's entity exists: %v, want it gone only with her object", remove, exists)
		}
	}
}

func TestABadWriteNamesItsItemAndWritesNothing(t *testing.T) {
	p := staffPDP(t)
	cy := putPerson("cy", nil).Entities[0]
	second := func(e pdp.Entity) pdp.Change { return pdp.Change{Put: pdp.Put{Entities: []pdp.Entity{cy, e}}} }
	filter := func(s pdp.Selection) pdp.Change {
		return pdp.Change{Delete: pdp.Delete{Relationships: []pdp.Selection{s}}, Put: putPerson("cy", nil)}
	}
	for want, change := range map[string]pdp.Change{
		"from 1 to 10000 facts, and this has 0":          {},
		"this has 10001":                                 {Reset: make([]pdp.Ref, 10_001)},
		`put.entities[1]: the type "User" is not`:        second(pdp.Entity{Type: "User", ID: "x"}),
		"put.entities[1]: an id cannot be empty":         second(pdp.Entity{Type: "user"}),
		"put.entities[1]: an id must be UTF-8":           second(pdp.Entity{Type: "user", ID: "a\x00"}),
		`put.entities[1]: user::"cy" is put twice`:       second(cy),
		`put.entities[1]: "boss" is a relation`:          second(pdp.Entity{Type: "user", ID: "x", Properties: properties{"boss": "me"}}),
		"past the limit of 65536":                        second(pdp.Entity{Type: "user", ID: "x", Properties: properties{"a": strings.Repeat("x", 1<<16)}}),
		"65536; a put replaces them all":                 {Put: putPerson("cy", nil, slices.Repeat([]pdp.Ref{person("ann")}, 3000)...)},
		"__extn":                                         second(pdp.Entity{Type: "user", ID: "x", Properties: properties{"a": properties{"__extn": 1}}}),
		"put.relationships[1]":                           {Put: putLines(t, "doc:1#read@user:ann", "doc:1#raed@user:ann")},
		"delete.relationships[0]: a filter needs":        filter(pdp.Selection{}),
		"delete.relationships[0]: subjectId needs":       filter(pdp.Selection{SubjectID: "ann"}),
		"delete.relationships[0]: the schema has no rel": filter(pdp.Selection{Relation: "raed"}),
		`delete.objects[0]: the type "usr" is neither`:   {Delete: pdp.Delete{Objects: []pdp.Ref{{Type: "usr", ID: "ann"}}}},
		"delete.objects[0]: an id cannot be empty":       {Delete: pdp.Delete{Objects: []pdp.Ref{{Type: "doc"}}}},
		`reset[0]: the type "doc" is not writable`:       {Reset: []pdp.Ref{{Type: "doc", ID: "1"}}},
	} {
		_, err := p.WriteFacts(t.Context(), change)
		if refusal, _ := errors.AsType[*authzen.Error](err); refusal == nil || refusal.Status != http.StatusBadRequest || !strings.Contains(refusal.Message, want) {
			t.Errorf("got the error %.200v, want a 400 that says %q", err, want)
		}
	}
	if got := p.Relationships().Revision(); got != 0 {
		t.Errorf("got the revision %d, want 0", got)
	}
}

func TestAReloadKeepsWrittenFactsAndSaysWhatItOutdated(t *testing.T) {
	var log strings.Builder
	f := newFolder(t, staff)
	p := f.writable(&log)
	commit(t, p, pdp.Change{Put: putPerson("ann", nil)})
	commit(t, p, pdp.Change{Put: putLines(t, "user:ann#boss@user:bob")})
	if f.check(p.Reload(t.Context())); strings.Contains(log.String(), "overrides") {
		t.Errorf("got the log %q, want no warning while the folder is the same", &log)
	}
	f.write(files{"user.json": `{"ann": {"dept": "law", "suspended": true}}`, "s.zed": docSchema})
	if f.check(p.Reload(t.Context())); !strings.Contains(log.String(), "overrides") || allows(t, p, reads("ann", "note", "1")) {
		t.Errorf("got the log %q, want a warning, and ann as she was written", &log)
	}
	if got, want := readAll(t, p, pdp.FactQuery{Relationships: &pdp.Selection{}}), "user:ann#boss@user:bob(orphan)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// midway runs when a rule first reads it.
type midway func()

func (f midway) MarshalJSON() ([]byte, error) {
	f()
	return []byte("true"), nil
}

// The write, the reload and the check happen inside the batch, so any of them
// that waited for it would never end.
func TestNobodyWaitsForABatchAndItKeepsItsState(t *testing.T) {
	f := newFolder(t, staff)
	f.write(files{"y.cedar": `permit (principal, action, resource is pause) when { context.now };`})
	p := f.writable(new(strings.Builder))
	commit(t, p, pdp.Change{Put: putLines(t, "doc:1#read@user:ann")})
	doc, note := reads("ann", "doc", "1"), reads("ann", "note", "1")
	batch := batchOf(doc, reads("ann", "pause", "1"), doc, note)
	batch.Items[1].Context = properties{"now": midway(func() {
		commit(t, p, pdp.Change{Delete: pdp.Delete{Objects: []pdp.Ref{person("ann")}}})
		if allows(t, p, doc) || allows(t, p, note) {
			t.Error("got a yes after the write, want a no")
		}
		f.write(files{"x.cedar": forbidAll})
		f.check(p.Reload(t.Context()))
	})}
	before := p.Digest()
	got, digest, err := p.DecideBatch(t.Context(), batch)
	yes := authzen.Decision{Allowed: true}
	if diff := cmp.Diff([]authzen.Decision{yes, yes, yes, yes}, got); err != nil || diff != "" || digest != before || p.Digest() == before {
		t.Errorf("got the digest %s and the error %v, want %s; decisions (-want +got):\n%s", digest, err, before, diff)
	}
}

func TestAWildcardFindsAUserOnceSheIsWritten(t *testing.T) {
	p := staffPDP(t)
	commit(t, p, pdp.Change{Put: putLines(t, "doc:1#read@user:*")})
	commit(t, p, pdp.Change{Put: putPerson("cy", nil), Delete: pdp.Delete{Entities: []pdp.Ref{person("bob")}}})
	r := reads("", "doc", "1")
	got, err := p.Search(t.Context(), authzen.Search{Target: authzen.Subjects, Subject: r.Subject, Action: r.Action, Resource: r.Resource})
	if diff := cmp.Diff([]authzen.Result{{Type: "user", ID: "cy"}}, got.Results); err != nil || diff != "" {
		t.Errorf("error %v; results (-want +got):\n%s", err, diff)
	}
}
