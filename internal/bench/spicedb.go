package main

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"slices"
)

// driveOnSpiceDB has two columns: SpiceDB asked directly, and through us. Each
// gets a process of its own, so that neither finds the other's answers cached.
func (b *bench) driveOnSpiceDB(d drive, contests []contest[driveAPI]) {
	b.withPostgres(func(theirs string) {
		b.withPostgres(func(ours string) {
			b.migrate("spicedb", append([]string{"datastore", "migrate", "head"}, spiceFlags(theirs)...)...)
			dir, env := b.site(d.files())
			// An import fills SpiceDB faster than a load of relationships.txt does.
			b.serve(dir, env).stop()
			b.command(dir, env, "export", "drive.jsonl")
			env = append(env, "DATABASE_URL="+ours)

			b.withSpiceDB(theirs, func(spice target, settings []string) {
				b.command(dir, append(settings, env...), "import", "drive.jsonl")
				b.analyze(theirs)
				compete[driveAPI](b, contests, "SpiceDB", spiceAPI{spice})
			})
			b.withSpiceDB(theirs, func(_ target, settings []string) {
				s := b.serve(dir, append(settings, env...))
				defer s.stop()
				compete[driveAPI](b, contests, "zentodo on SpiceDB", rebacAPI{target: s.target})
			})
		})
	})
}

func spiceFlags(database string) []string {
	return []string{"--datastore-engine=postgres", "--datastore-conn-uri=" + database, "--skip-release-check", "--log-level=error"}
}

// withSpiceDB lends a SpiceDB, and the settings that put us in front of it.
func (b *bench) withSpiceDB(database string, use func(spice target, settings []string)) {
	addresses, token := freeAddresses(2), rand.Text()
	args := []string{"serve", "--http-enabled", "--http-addr=" + addresses[0], "--grpc-addr=" + addresses[1],
		"--grpc-preshared-key=" + token, "--telemetry-endpoint=", "--metrics-enabled=false"}
	s := b.startPeer(target{"http://" + addresses[0], "Bearer " + token}, "/healthz", "spicedb", append(args, spiceFlags(database)...)...)
	defer s.stop()
	use(s.target, []string{"SPICEDB_URL=" + s.url, "SPICEDB_TOKEN=" + token})
}

// spiceAPI is SpiceDB's HTTP API. Its questions are fully consistent, as ours
// are without a zookie.
type spiceAPI struct{ target }

func spiceSubject(user string) string {
	return fmt.Sprintf(`"subject":{"object":{"objectType":"user","objectId":%q}}`, user)
}

func spiceResource(document string) string {
	return fmt.Sprintf(`"resource":{"objectType":"document","objectId":%q}`, document)
}

func (api spiceAPI) ask(path, user, about string) []byte {
	return api.encode("POST", "/v1/permissions/"+path, `{"consistency":{"fullyConsistent":true},"permission":"view",`+spiceSubject(user)+","+about+"}")
}

func (api spiceAPI) check(user, document string, allowed bool) request {
	expected := struct{ Permissionship string }{"PERMISSIONSHIP_NO_PERMISSION"}
	if allowed {
		expected.Permissionship = "PERMISSIONSHIP_HAS_PERMISSION"
	}
	return request{wire: api.ask("check", user, spiceResource(document)), verify: want(expected)}
}

// lookUp gets a line for each document, in any order and perhaps twice.
func (api spiceAPI) lookUp(user string, documents []string) request {
	return request{wire: api.ask("resources", user, `"resourceObjectType":"document"`), verify: func(status int, body []byte) error {
		var found []string
		for line := range bytes.Lines(body) {
			var reply struct {
				Result struct{ ResourceObjectID, Permissionship string }
			}
			if err := readReply(line, &reply); err != nil || reply.Result.Permissionship != "LOOKUP_PERMISSIONSHIP_HAS_PERMISSION" {
				return fmt.Errorf("got %d with the line %.500s, want a document", status, line)
			}
			found = append(found, reply.Result.ResourceObjectID)
		}
		slices.Sort(found)
		found = slices.Compact(found)
		if status != 200 || !slices.Equal(found, documents) {
			return fmt.Errorf("got %d %.500s, want %.500s", status, fmt.Sprint(found), fmt.Sprint(documents))
		}
		return nil
	}}
}

func (api spiceAPI) grant(user, document string) request {
	body := `{"updates":[{"operation":"OPERATION_TOUCH","relationship":{` + spiceResource(document) + `,"relation":"viewer",` + spiceSubject(user) + `}}]}`
	return request{wire: api.encode("POST", "/v1/relationships/write", body), verify: func(status int, body []byte) error {
		var reply struct{ WrittenAt struct{ Token string } }
		if err := readReply(body, &reply); err != nil || status != 200 || reply.WrittenAt.Token == "" {
			return fmt.Errorf("got %d %.500s, want a token", status, body)
		}
		return nil
	}}
}
