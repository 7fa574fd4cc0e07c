package sqlstore_test

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// version is one version of a policy folder.
type version struct{ relations, view, rules, lines string }

func (v version) files() fstest.MapFS {
	return fstest.MapFS{
		"schema.zed": {Data: []byte("use expiration\ndefinition user {}\ndefinition group { relation member: user }\ndefinition doc {\n" +
			v.relations + "\npermission view = " + v.view + "\n}")},
		"rules.cedar":       {Data: []byte(v.rules)},
		"relationships.txt": {Data: []byte(v.lines)},
	}
}

type replica struct {
	t      testing.TB
	folder fstest.MapFS
	*pdp.PDP
}

func startReplica(t testing.TB, db pdp.Database, v version) (replica, error) {
	folder := v.files()
	p, err := pdp.New(t.Context(), pdp.Config{Policies: folder, Database: db, Log: slog.New(slog.DiscardHandler)})
	return replica{t, folder, p}, err
}

func (r replica) load(v version) {
	maps.Copy(r.folder, v.files())
	must(0, r.Reload(r.t.Context()))
}

func (r replica) write(line string) error {
	written := pdp.Relationship(must(tuple.ParseStored(line)).Written())
	_, err := r.WriteFacts(r.t.Context(), pdp.Change{Put: pdp.Put{Relationships: []pdp.Relationship{written}}})
	return err
}

func (r replica) remove(line string) {
	s := must(tuple.ParseStored(line))
	must((*facts.Keeper)(r.Relationships()).Write(r.t.Context(), func(*facts.State) (edit facts.Edit, _ error) {
		edit.Remove = []tuple.Relationship{s.Relationship}
		return edit, nil
	}))
}

// answer is "yes", "no" or "none".
func (r replica) answer(user, doc string) string {
	decision, err := r.Evaluate(r.t.Context(), authzen.Request{
		Subject: authzen.Subject{Type: "user", ID: user}, Action: authzen.Action{Name: "view"}, Resource: authzen.Resource{Type: "doc", ID: doc},
	})
	switch {
	case err != nil:
		return "none"
	case decision.Allowed:
		return "yes"
	}
	return "no"
}

// want takes "user doc answer" several times.
func (r replica) want(answers ...string) {
	r.t.Helper()
	for _, line := range answers {
		words := strings.Fields(line)
		if got := r.answer(words[0], words[1]); got != words[2] {
			r.t.Errorf("%s views %s: got %s, want %s", words[0], words[1], got, words[2])
		}
	}
}

const (
	viewers = "relation viewer: user | user:*\n"
	public  = "doc:a#viewer@user:*\ndoc:b#viewer@user:*\n"
)

var banning = version{viewers + "relation banned: user | group#member", "viewer - banned", "", public}

func (v version) with(lines string) version {
	v.lines += lines
	return v
}

// eachWayToCatchUp runs a test where replicas follow the log, and where they read all facts again.
func eachWayToCatchUp(t *testing.T, test func(t *testing.T, start func(version) replica)) {
	databasetest.Each(t, func(t *testing.T, url string) {
		test(t, func(v version) replica { return must(startReplica(t, open(t, url), v)) })
	})
	t.Run("without the log", func(t *testing.T) {
		url := databasetest.SQLite(t)
		db := open(t, url)
		databasetest.Execute(t, url, forgetChanges)
		test(t, func(v version) replica { return must(startReplica(t, db, v)) })
	})
}

const forgetChanges = "CREATE TRIGGER forget AFTER INSERT ON zentodo_relationship_changes BEGIN UPDATE zentodo_relationship_changes SET change = NULL; END"

func TestABanThatIsRenamedHoldsOnTheOlderReplica(t *testing.T) {
	t.Parallel()
	eachWayToCatchUp(t, func(_ *testing.T, start func(version) replica) {
		renamed := version{viewers + "relation blocked: user", "viewer - blocked", "", public + "doc:a#blocked@user:bob"}
		older := start(banning.with("doc:a#banned@user:bob"))
		start(renamed).want("bob a no", "ann a yes")
		older.want("bob a none", "ann a none", "bob b yes")
		older.load(renamed)
		older.want("bob a no", "ann a yes")
	})
}

func TestABanInAFormThatAReplicaLacksIsNotIgnored(t *testing.T) {
	t.Parallel()
	eachWayToCatchUp(t, func(_ *testing.T, start func(version) replica) {
		expiring := version{viewers + "relation banned: user | user with expiration", "viewer - banned", "", public}
		older, newer := start(banning), start(expiring)
		must(0, newer.write("doc:a#banned@user:bob[expiration:2099-01-01T00:00:00Z]"))
		older.want("bob a none", "bob b yes")
		must(0, newer.write("doc:a#banned@user:bob[expiration:2020-01-01T00:00:00Z]"))
		older.want("bob a yes")

		must(0, older.write("group:g#member@user:bob"))
		must(0, older.write("doc:b#banned@group:g#member"))
		newer.want("bob b none", "bob a yes")
		start(expiring).want("bob b none", "bob a yes")
		older.remove("doc:b#banned@group:g#member")
		newer.want("bob b yes")
	})
}

func TestALaterLoadThatDeniesNothingByABanLiftsIt(t *testing.T) {
	t.Parallel()
	eachWayToCatchUp(t, func(_ *testing.T, start func(version) replica) {
		without := version{viewers, "viewer", "", public}
		unaware, older := start(without), start(banning)
		must(0, older.write("doc:a#banned@user:bob"))
		unaware.want("bob a none")
		start(version{banning.relations, "viewer", "", public})
		unaware.want("bob a yes")
		start(without).want("bob a yes")

		must(0, older.write("doc:b#banned@user:bob"))
		unaware.want("bob b none")
	})
}

func TestABanThatMovesToAForbidIsKeptWithoutAnOutage(t *testing.T) {
	t.Parallel()
	eachWayToCatchUp(t, func(_ *testing.T, start func(version) replica) {
		moved := banning.with("doc:c#viewer@user:*\ndoc:b#banned@user:ann")
		moved.rules = `forbid (principal == user::"bob", action, resource is doc);`
		older := start(banning.with("doc:a#banned@user:bob"))
		newer := start(moved)
		older.want("bob a no", "ann a yes", "bob b yes", "ann b no", "bob c no")
		must(0, newer.write("doc:d#viewer@user:ann"))
		older.want("ann d yes", "bob a no")

		newer.load(banning.with("doc:a#banned@user:bob"))
		older.want("bob a no", "ann b yes")
		newer.load(banning)
		older.want("bob a no", "ann a yes")
		older.load(banning)
		older.want("bob a yes")
	})
}

func TestABanIsKeptThatAnotherFileRewritesInAHarmlessForm(t *testing.T) {
	t.Parallel()
	eachWayToCatchUp(t, func(_ *testing.T, start func(version) replica) {
		older := start(version{viewers + "relation banned: user with expiration", "viewer - banned", "", public + "doc:a#banned@user:bob[expiration:2099-01-01T00:00:00Z]"})
		start(version{viewers + "relation banned: user", "viewer", `forbid (principal == user::"bob", action, resource is doc);`, public + "doc:a#banned@user:bob"})
		older.want("bob a no", "ann a yes")
	})
}

func TestALostMembershipHoldsAtOnceUnderTheSamePolicy(t *testing.T) {
	t.Parallel()
	eachWayToCatchUp(t, func(_ *testing.T, start func(version) replica) {
		groups := version{"relation viewer: group#member relation banned: user | group#member", "viewer - banned", "", "doc:a#viewer@group:g#member\n"}
		older := start(groups.with("group:g#member@user:bob\ndoc:a#banned@user:ann"))
		start(groups.with("group:g#member@user:ann\ngroup:g#member@user:cy"))
		older.want("bob a no", "cy a yes", "ann a no")
	})
}

func TestAnOlderReplicaClearsNoLineOfTheNewerFile(t *testing.T) {
	t.Parallel()
	eachWayToCatchUp(t, func(t *testing.T, start func(version) replica) {
		guests := version{"relation viewer: user with expiration", "viewer", "", ""}
		older := start(guests)
		newer := start(guests.with("doc:a#viewer@user:ann[expiration:2020-01-01T00:00:00Z]"))
		older.want("ann a no")
		must(0, (*facts.Keeper)(older.Relationships()).ClearExpired(t.Context(), time.Now()))
		newer.load(guests.with("doc:a#viewer@user:ann[expiration:2099-01-01T00:00:00Z]"))
		newer.want("ann a yes")
	})
}

var users, docs = []string{"ann", "bob"}, []string{"a", "b"}

func pick[T any](random *rand.Rand, options ...T) T { return options[random.IntN(len(options))] }

// randomVersion also returns every line that its schema allows.
func randomVersion(random *rand.Rand) (v version, allowed []string) {
	forms := map[string][]string{
		"user": {"user:ann", "user:bob"}, "user:*": {"user:*"}, "group#member": {"group:g#member"},
		"user with expiration": {"user:ann[expiration:2099-01-01T00:00:00Z]", "user:bob[expiration:2099-01-01T00:00:00Z]", "user:bob[expiration:2020-01-01T00:00:00Z]"},
	}
	allowed = []string{"group:g#member@user:ann", "group:g#member@user:bob", "doc:a#parent@doc:b"}
	ban := pick(random, "banned", "banned", "blocked")
	v.relations = "relation parent: doc\n"
	for _, relation := range []string{"viewer", ban} {
		takes := []string{"user"}
		for _, form := range []string{"user:*", "group#member", "user with expiration"} {
			if random.IntN(3) > 0 {
				takes = append(takes, form)
			}
		}
		v.relations += "relation " + relation + ": " + strings.Join(takes, " | ") + "\n"
		for _, form := range takes {
			for _, subject := range forms[form] {
				allowed = append(allowed, "doc:a#"+relation+"@"+subject, "doc:b#"+relation+"@"+subject)
			}
		}
	}
	v.view = strings.ReplaceAll(pick(random, "viewer - B", "viewer - B", "viewer", "viewer + B", "viewer & B", "viewer + parent->view - B", "viewer - parent->B"), "B", ban)
	v.rules = pick(random, "", "", `forbid (principal == user::"bob", action, resource is doc);`, `forbid (principal, action, resource == doc::"a");`,
		"forbid (principal, action, resource is doc) when { principal in resource."+ban+" };")
	return v, allowed
}

func randomLines(random *rand.Rand, allowed []string) string {
	lines := map[string]string{}
	for range random.IntN(9) {
		line := pick(random, allowed...)
		withoutTerms, _, _ := strings.Cut(line, "[")
		lines[withoutTerms] = line
	}
	return strings.Join(slices.Sorted(maps.Values(lines)), "\n")
}

func TestNoReplicaSaysYesWhereBothPoliciesSayNo(t *testing.T) {
	t.Parallel()
	var bothNo, unanswered int
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 21))
		var versions [2]version
		var allowed [2][]string
		for i := range versions {
			if versions[i], allowed[i] = randomVersion(random); i == 1 && seed%4 == 0 { // Only the file changes.
				versions[i], allowed[i] = versions[0], allowed[0]
			}
			versions[i].lines = randomLines(random, allowed[i])
		}
		if seed%2 == 1 { // The new file is an edit of the old one.
			kept := slices.DeleteFunc(slices.Clone(allowed[1]), func(line string) bool {
				withoutTerms, _, _ := strings.Cut(line, "[")
				return !strings.Contains(versions[0].lines, withoutTerms)
			})
			versions[1].lines = randomLines(random, append(kept, pick(random, allowed[1]...)))
		}
		url := databasetest.SQLite(t)
		db := open(t, url)
		if seed%3 == 0 {
			databasetest.Execute(t, url, forgetChanges)
		}
		older := must(startReplica(t, db, versions[0]))
		newer, err := startReplica(t, db, versions[1])
		if _, refused := errors.AsType[policyfile.Errors](err); refused {
			t.Fatalf("seed %d: a load that takes its bans with it was refused: %v", seed, err)
		}
		replicas := [2]replica{older, must(newer, err)}
		alone := [2]replica{must(startReplica(t, nil, versions[0])), must(startReplica(t, nil, versions[1]))}

		story := fmt.Sprintf("%+v", versions)
		for range 4 {
			for _, user := range users {
				for _, doc := range docs {
					no := alone[0].answer(user, doc) != "yes" && alone[1].answer(user, doc) != "yes"
					for i, r := range replicas {
						switch got := r.answer(user, doc); {
						case no && got == "yes":
							t.Fatalf("seed %d: replica %d lets %s view %s, and neither policy does:\n%s", seed, i, user, doc, story)
						case no:
							bothNo++
						case got == "none":
							unanswered++
						}
					}
				}
			}
			writer := random.IntN(2)
			line, removes := pick(random, allowed[writer]...), random.IntN(3) == 0
			story += fmt.Sprintf("\nreplica %d: %s, removed: %v", writer, line, removes)
			for _, r := range append(alone[:], replicas[writer]) {
				// A policy that lacks the new form of a relationship still loses the old one.
				if removes || r.write(line) != nil {
					r.remove(line)
				}
			}
		}
	}
	if bothNo < 500 || unanswered == 0 {
		t.Errorf("got %d noes of both policies and %d questions without an answer; the generator is too tame", bothNo, unanswered)
	}
}
