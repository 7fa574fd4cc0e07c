package cases

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestARequestNestsAsDeepAsTheServerTakesIt(t *testing.T) {
	const refusal = "a.test.json:2: JSON is nested more than 64 deep"
	for depth, want := range map[int]string{64: "<nil>", 65: refusal, 1_000_000: refusal} {
		request := `{"context": ` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
		text := "{\"evaluation\": [\n" + `{"expected": true, "request": ` + request + "}]}"
		if _, _, err := Parse([]policyfile.File{{Path: "a.test.json", Text: []byte(text)}}); fmt.Sprint(err) != want {
			t.Errorf("%d deep: got %.200v, want %s", depth, err, want)
		}
	}
}
