package spicedb

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

func TestEveryIDIsAcceptedAndComesBack(t *testing.T) {
	accepted := regexp.MustCompile(`^[a-zA-Z0-9/_|\-=+]+$`)
	parts := []string{reserved, "=", "a", "YQ", "@", "é", " ", "**", "|"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		var id string
		for range 1 + random.IntN(4) {
			id += parts[random.IntN(len(parts))]
		}
		encoded := EncodeID(id)
		if got, err := decodeID(encoded); err != nil || got != id || !accepted.MatchString(encoded) {
			t.Fatalf("%q became %q and then %q (%v)", id, encoded, got, err)
		} else if accepted.MatchString(id) && !strings.HasPrefix(id, reserved) && encoded != id {
			t.Fatalf("got %q, want %q unchanged", encoded, id)
		}
	}
	for _, foreign := range []string{"", reserved, unstorable, reserved + "YQ", reserved + "Kg"} {
		if got, err := decodeID(foreign); err == nil {
			t.Errorf("%q was taken for %q, want an error", foreign, got)
		}
	}
}

// replying answers each request with these bytes, and hangs up.
func replying(t *testing.T, raw string) *Client {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if connection, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = io.WriteString(connection, "HTTP/1.1 200 OK\r\nConnection: close\r\n"+raw)
			_ = connection.Close()
		}
	}))
	t.Cleanup(server.Close)
	return New(server.URL, "token", nil)
}

func unfinished(body string) string {
	return fmt.Sprintf("Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n", len(body), body)
}

func whole(body string) string { return unfinished(body) + "0\r\n\r\n" }

func TestOnlyAWholeStreamIsAList(t *testing.T) {
	const line = `{"result":{"resourceObjectId":"a","permissionship":"LOOKUP_PERMISSIONSHIP_HAS_PERMISSION"}}` + "\n"
	if found, err := replying(t, whole(line)).lookUpResources(t.Context(), latest, permissionQuery{}); err != nil || !found.named["a"] {
		t.Fatalf("got %v and %v, want a", found, err)
	}
	for name, raw := range map[string]string{
		"cut between lines":    unfinished(line),
		"cut within a line":    whole(line + line[:20]),
		"cut, with no framing": "\r\n" + line,
		"ending in an error":   whole(line + `{"error":{"code":14,"message":"gone"}}`),
		"with a strange line":  whole(line + `{}`),
		"with no id":           whole(line + `{"result":{}}`),
		"a web page":           whole("<html>"),
	} {
		if found, err := replying(t, raw).lookUpResources(t.Context(), latest, permissionQuery{}); err == nil {
			t.Errorf("%s: got %v, want an error", name, found)
		}
	}
}

func TestAPartialOrEmptyReplyIsNoSuccess(t *testing.T) {
	for _, body := range []string{`{"deletedAt":{"token":"t"},"deletionProgress":"DELETION_PROGRESS_PARTIAL"}`, `{}`, " "} {
		c := replying(t, whole(body))
		_, deleteErr := c.delete(t.Context(), tuple.Selection{Relation: "viewer"}, nil)
		_, writeErr := c.write(t.Context(), nil, nil)
		_, _, checkErr := c.check(t.Context(), latest, []permissionQuery{{}})
		_, schemaErr := c.ReadSchema(t.Context())
		if errs := []error{deleteErr, writeErr, checkErr, schemaErr}; slices.Contains(errs, nil) {
			t.Errorf("%s: got %v, want four errors", body, errs)
		}
	}
}

func TestWhatIsImportedIsExported(t *testing.T) {
	peer := spicedbtest.Start(t)
	c := New(peer.URL, peer.Token, nil)
	want := []tuple.Stored{{
		Relationship: tuple.Relationship{ResourceType: "doc", ResourceID: "a b", Relation: "viewer", SubjectType: "doc", SubjectID: "é"},
		Terms:        tuple.Terms{Caveat: "big", Context: `{"n":3}`, ExpiresAt: time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)},
	}}
	if err := c.WriteSchema(t.Context(), "use expiration\ncaveat big(n int) { n > 2 }\ndefinition doc {\nrelation viewer: doc with big and expiration\n}"); err != nil {
		t.Fatal(err)
	} else if err := c.Import(t.Context(), want); err != nil {
		t.Fatal(err)
	}
	var got []tuple.Stored
	now, err := c.Snapshot(t.Context())
	if err != nil {
		t.Fatal(err)
	} else if err := c.writeInSteps(t.Context(), want[:1], nil); err != nil { // The moment must not see this.
		t.Fatal(err)
	}
	for s, err := range now.All(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, s)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("exported (-want +got):\n%s", diff)
	}
	if zookie, err := c.write(t.Context(), nil, nil); err != nil || !namesItsStore(zookie) {
		t.Errorf("got the token %q (%v), want one that names its store", zookie, err)
	}
}
