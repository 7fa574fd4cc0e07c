package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
)

const rebacPath = "/v1/data/rebac/"

type rebacReply struct {
	Result struct {
		Status string
		Allow  bool
		Policy struct{ ResourceIDs []string }
	}
}

func wantResult(allow bool, resourceIDs []string) func(int, []byte) error {
	var expected rebacReply
	expected.Result.Status, expected.Result.Allow, expected.Result.Policy.ResourceIDs = "success", allow, resourceIDs
	return want(expected)
}

func viewInput(user, more string) string {
	return fmt.Sprintf(`{"input":{"resourceType":"document","permission":"view","subjectType":"user","subjectId":%q%s}}`, user, more)
}

// driveAPI is how one kind of server is asked about the drive. Each request
// verifies the answer that it is given here.
type driveAPI interface {
	server() target
	check(user, document string, allowed bool) request
	lookUp(user string, documents []string) request
	grant(user, document string) request
}

// rebacAPI is ours. more is further members of a check's input.
type rebacAPI struct {
	target
	more string
}

func (api rebacAPI) check(user, document string, allowed bool) request {
	body := viewInput(user, fmt.Sprintf(`,"resourceId":%q%s`, document, api.more))
	return request{wire: api.encode("POST", rebacPath+"check", body), verify: wantResult(allowed, nil)}
}

func (api rebacAPI) lookUp(user string, documents []string) request {
	return request{wire: api.encode("POST", rebacPath+"resources", viewInput(user, "")), verify: wantResult(len(documents) > 0, documents)}
}

func (api rebacAPI) grant(user, document string) request {
	return request{wire: api.encode("POST", rebacPath+"update", grantInput(user, document)), verify: wantResult(false, nil)}
}

func grantInput(user, document string) string {
	return fmt.Sprintf(`{"input":{"resourceType":"document","resourceId":%q,"relation":"viewer","subjectType":"user","subjectId":%q}}`, document, user)
}

// checks pairs random users and documents. Few such pairs are allowed, so one
// in ten is drawn from those that are, or a server that always said no would pass.
func (d drive) checks(api driveAPI) workload {
	w, random := workload{target: api.server()}, newRandom()
	for range min(d.users, 2000) {
		user := fmt.Sprint("user-", random.IntN(d.users))
		viewable := d.viewable(user)
		for i := range 10 {
			document := fmt.Sprint("document-", random.IntN(d.documents))
			if i == 0 && len(viewable) > 0 {
				document = pick(random, viewable)
			}
			w.requests = append(w.requests, api.check(user, document, slices.Contains(viewable, document)))
		}
	}
	random.Shuffle(len(w.requests), func(i, j int) { w.requests[i], w.requests[j] = w.requests[j], w.requests[i] })
	return w
}

func (d drive) lookUps(api driveAPI) (w workload, meanFound int) {
	w, random := workload{target: api.server()}, newRandom()
	for range min(d.users, 1000) {
		user := fmt.Sprint("user-", random.IntN(d.users))
		viewable := d.viewable(user)
		meanFound += len(viewable)
		w.requests = append(w.requests, api.lookUp(user, viewable))
	}
	return w, meanFound / len(w.requests)
}

// fewAtATime is for look-ups beside a peer, of which 32 at once could each take
// longer than a question may.
const fewAtATime = 4

func (d drive) fewLookUps(api driveAPI) workload {
	w, _ := d.lookUps(api)
	w.connections = fewAtATime
	return w
}

// grants are for users whom no other row asks about.
func grants(api driveAPI) workload {
	return workload{target: api.server(), fresh: func() *request {
		return new(api.grant(fmt.Sprint("guest-", rand.IntN(1000)), fmt.Sprint("new-", rand.Int64())))
	}}
}

func (b *bench) driveScenario() {
	d := newDrive(100_000 / b.divisor)
	s := b.serve(b.site(d.files()))
	defer s.stop()
	api := rebacAPI{target: s.target}
	b.row("A relationship check, among "+thousands(len(d.lines)), 0.75, d.checks(api))
	lookUps, found := d.lookUps(api)
	b.row(fmt.Sprintf("Looking up a user's documents, %d on average", found), 0.07, lookUps)
	b.row("Writing one relationship, SQLite", 0.2, grants(api))
	s.stop()

	if hasPostgres() {
		var shared []contest[driveAPI]
		b.withPostgres(func(url string) { shared = b.driveOnPostgres(d, url) })
		b.ifInstalled("openfga", func() { b.driveOnOpenFGA(d, shared) })
		b.ifInstalled("spicedb", func() { b.driveOnSpiceDB(d, shared) })
	}
	b.millionRelationships()
}

// driveOnPostgres returns the rows that peers can do too, the writes last.
func (b *bench) driveOnPostgres(d drive, url string) []contest[driveAPI] {
	dir, env := b.site(d.files())
	s := b.serve(dir, append(env, "DATABASE_URL="+url))
	defer s.stop()
	var written struct{ Result struct{ Zookie string } }
	check(readReply(s.call("POST", rebacPath+"update", grantInput("guest-0", "new-0")), &written))
	var api driveAPI = rebacAPI{target: s.target}
	checks := enter(b, "A check on PostgreSQL, without a zookie", 0, api, d.checks)
	b.row("A check on PostgreSQL, with a zookie", 0, d.checks(rebacAPI{s.target, fmt.Sprintf(`,"zookie":%q`, written.Result.Zookie)}))
	lookUps := enter(b, fmt.Sprintf("A look-up on PostgreSQL, %d at a time", fewAtATime), 0, api, d.fewLookUps)
	return []contest[driveAPI]{checks, lookUps, enter(b, "Writing one relationship, PostgreSQL", 0.12, api, grants)}
}

// millionRelationships weighs each start after some load, so that the garbage
// collector's headroom counts.
func (b *bench) millionRelationships() {
	d := newDrive(335_000 / b.divisor)
	dir, env := b.site(d.files())
	start := func(name string) {
		s := b.serve(dir, env)
		defer s.stop()
		lookUps, _ := d.lookUps(rebacAPI{target: s.target})
		lookUps.warmUp()
		lookUps.drive(b.duration)
		b.weigh(thousands(len(d.lines))+" relationships, "+name, s, 400, 10*time.Second)
	}
	start("first start from relationships.txt")
	start("restart with that file")

	// Relationships written through the API are in the database alone.
	dir, env = b.site(map[string]string{"drive.zed": driveSchema})
	writeAll(d, b.serve(dir, env))
	start("restart from the database alone")
}

func writeAll(d drive, s *server) {
	defer s.stop()
	for lines := range slices.Chunk(d.lines, 10_000) {
		updates := make([]map[string]string, len(lines))
		for i, line := range lines {
			f := strings.FieldsFunc(line, func(c rune) bool { return c == ':' || c == '#' || c == '@' })
			updates[i] = map[string]string{"resourceType": f[0], "resourceId": f[1], "relation": f[2], "subjectType": f[3], "subjectId": f[4]}
			if len(f) > 5 {
				updates[i]["subjectRelation"] = f[5]
			}
		}
		reply := s.call("POST", rebacPath+"update", `{"input":{"updates":`+string(must(json.Marshal(updates)))+`}}`)
		check(wantResult(false, nil)(200, reply))
	}
}
