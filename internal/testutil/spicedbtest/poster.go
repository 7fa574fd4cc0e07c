package spicedbtest

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Reply has the fields of SpiceDB's replies that tests of a schema read.
type Reply struct {
	Message, Permissionship string
	PartialCaveatInfo       struct{ MissingRequiredContext []string }
}

// Poster posts formatted JSON to a route under /v1/.
type Poster func(route, format string, args ...any) Reply

// StartPoster is [Start] for a test that writes its requests by hand.
func StartPoster(t *testing.T) Poster {
	server := Start(t)
	return func(route, format string, args ...any) (reply Reply) {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL+"/v1/"+route, strings.NewReader(fmt.Sprintf(format, args...)))
		if err != nil {
			t.Fatal(err)
		}
		request.Header.Set("Authorization", "Bearer "+server.Token)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if err := json.UnmarshalDecode(jsontext.NewDecoder(response.Body), &reply, json.MatchCaseInsensitiveNames(true)); err != nil {
			t.Fatal(err)
		}
		return reply
	}
}

// Refusal writes a schema. It is empty where SpiceDB takes it.
func (post Poster) Refusal(schema string) string {
	quoted, _ := json.Marshal(schema) // A string never fails.
	return post("schema/write", `{"schema": %s}`, quoted).Message
}
