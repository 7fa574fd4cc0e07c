package main

import (
	_ "embed"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// fgaDriveModel says what driveSchema does.
//
//go:embed openfga_drive.json
var fgaDriveModel string

// todoOnOpenFGA uses the store in memory, which is the fastest for so few tuples.
func (b *bench) todoOnOpenFGA(contests []contest[todoAPI]) {
	example := func(name string) string { return string(must(os.ReadFile("examples/peers/openfga/" + name))) }
	s := b.startOpenFGA()
	defer s.stop()
	api := newFGAStore(s.target, example("model.json"))
	api.call("POST", api.path("write"), example("tuples.json"))
	compete[todoAPI](b, contests, "OpenFGA", api)
}

func (b *bench) driveOnOpenFGA(d drive, contests []contest[driveAPI]) {
	b.withPostgres(func(database string) {
		store := []string{"--datastore-engine=postgres", "--datastore-uri=" + database}
		b.migrate("openfga", append([]string{"migrate"}, store...)...)
		// By default it cuts a look-up short, at 1,000 results or 3 seconds.
		s := b.startOpenFGA(append(store, "--listObjects-max-results=0", "--listObjects-deadline=1m")...)
		defer s.stop()
		api := newFGAStore(s.target, fgaDriveModel)
		b.copyTuples(d, database, api.store)
		b.analyze(database)
		compete[driveAPI](b, contests, "OpenFGA", api)
	})
}

func (b *bench) startOpenFGA(more ...string) *server {
	addresses := freeAddresses(2)
	args := []string{"run", "--http-addr=" + addresses[0], "--grpc-addr=" + addresses[1], "--request-timeout=1m",
		"--playground-enabled=false", "--metrics-enabled=false", "--log-level=error"}
	return b.startPeer(target{url: "http://" + addresses[0]}, "/healthz", "openfga", append(args, more...)...)
}

// copyTuples fills OpenFGA's table directly, because its API has no bulk import.
func (b *bench) copyTuples(d drive, database, store string) {
	conn := must(pgx.Connect(b.ctx, database))
	defer conn.Close(b.ctx)
	lines, now := slices.Compact(slices.Sorted(slices.Values(d.lines))), time.Now()
	columns := []string{"store", "object_type", "object_id", "relation", "_user", "user_type", "ulid", "inserted_at"}
	must(conn.CopyFrom(b.ctx, pgx.Identifier{"tuple"}, columns, pgx.CopyFromSlice(len(lines), func(i int) ([]any, error) {
		kind, rest, _ := strings.Cut(lines[i], ":")
		id, rest, _ := strings.Cut(rest, "#")
		relation, subject, _ := strings.Cut(rest, "@")
		subjectKind := "user"
		if strings.Contains(subject, "#") {
			subjectKind = "userset"
		}
		return []any{store, kind, id, relation, subject, subjectKind, fmt.Sprintf("%026d", i), now}, nil
	})))
}

// fgaAPI is OpenFGA's own HTTP API, on which its AuthZEN API is a further layer.
type fgaAPI struct {
	target
	store, model string
}

func newFGAStore(t target, model string) fgaAPI {
	var made struct {
		Store string `json:"id"`
		Model string `json:"authorization_model_id"`
	}
	check(readReply(t.call("POST", "/stores", `{"name":"bench"}`), &made))
	check(readReply(t.call("POST", "/stores/"+made.Store+"/authorization-models", model), &made))
	return fgaAPI{t, made.Store, made.Model}
}

func (api fgaAPI) path(method string) string { return "/stores/" + api.store + "/" + method }

// ask names the model, which saves OpenFGA a search for the latest.
func (api fgaAPI) ask(method, members string) []byte {
	return api.encode("POST", api.path(method), fmt.Sprintf(`{"authorization_model_id":%q,%s}`, api.model, members))
}

func fgaTuple(user, relation, object string) string {
	return fmt.Sprintf(`{"user":%q,"relation":%q,"object":%q}`, user, relation, object)
}

type fgaVerdict struct{ Allowed *bool }

// fgaQuestion sends a todo's owner and parent along, as the others get its properties.
func fgaQuestion(q todoQuestion) string {
	key := func(object string) string { return `"tuple_key":` + fgaTuple("user:"+q.user.Subject, q.action, object) }
	switch q.action {
	case "can_read_user":
		return key("user:" + q.owner.Subject)
	case "can_read_todos", "can_create_todo":
		return key("todo:" + theList)
	}
	todo := "todo:" + q.todo
	return key(todo) + `,"contextual_tuples":{"tuple_keys":[` + fgaTuple("user:"+q.owner.Subject, "owner", todo) + "," + fgaTuple("todo:"+theList, "parent", todo) + "]}"
}

func (api fgaAPI) evaluate(q todoQuestion) request {
	return request{wire: api.ask("check", fgaQuestion(q)), verify: want(fgaVerdict{new(q.allowed())})}
}

func (api fgaAPI) batch(questions []todoQuestion) request {
	var checks []string
	expected := struct{ Result map[string]fgaVerdict }{map[string]fgaVerdict{}}
	for i, q := range questions {
		checks = append(checks, fmt.Sprintf(`{"correlation_id":"%d",%s}`, i, fgaQuestion(q)))
		expected.Result[fmt.Sprint(i)] = fgaVerdict{new(q.allowed())}
	}
	return request{wire: api.ask("batch-check", `"checks":[`+strings.Join(checks, ",")+"]"), verify: want(expected)}
}

func (api fgaAPI) check(user, document string, allowed bool) request {
	return request{wire: api.ask("check", `"tuple_key":`+fgaTuple("user:"+user, "view", "document:"+document)), verify: want(fgaVerdict{&allowed})}
}

// lookUp gets the documents in any order.
func (api fgaAPI) lookUp(user string, documents []string) request {
	wire := api.ask("list-objects", fmt.Sprintf(`"type":"document","relation":"view","user":"user:%s"`, user))
	return request{wire: wire, verify: func(status int, body []byte) error {
		var reply struct{ Objects []string }
		err := readReply(body, &reply)
		slices.Sort(reply.Objects)
		same := slices.EqualFunc(reply.Objects, documents, func(object, id string) bool { return object == "document:"+id })
		if err != nil || status != 200 || !same {
			return fmt.Errorf("got %d with %d documents: %.500s, want %d: %.500s", status, len(reply.Objects), body, len(documents), fmt.Sprint(documents))
		}
		return nil
	}}
}

func (api fgaAPI) grant(user, document string) request {
	body := `"writes":{"tuple_keys":[` + fgaTuple("user:"+user, "viewer", "document:"+document) + "]}"
	return request{wire: api.ask("write", body), verify: want(map[string]any{})}
}
