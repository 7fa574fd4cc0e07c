package demologin

import (
	"crypto/rand"
	_ "embed"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strings"

	"github.com/gin-gonic/gin"
	"github.com/gin-gonic/gin/render"
)

// The page takes its styles from the web app, and runs no script.
const pagePolicy = "default-src 'none'; style-src 'self' 'nonce-%s'; font-src 'self'; img-src 'self' https:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

type page struct {
	Choices []choice
	Problem error
	Nonce   string
}

type choice struct {
	Character
	Initials string
	Link     string
}

func showCharacters(c *gin.Context, query url.Values) {
	var choices []choice
	for _, character := range Characters() {
		first, last, _ := strings.Cut(character.FullName, " ")
		query.Set("login_hint", character.Name)
		choices = append(choices, choice{character, first[:1] + last[:1], "?" + query.Encode()})
	}
	show(c, http.StatusOK, page{Choices: choices})
}

func showProblem(c *gin.Context, status int, problem error) {
	show(c, status, page{Problem: problem})
}

func show(c *gin.Context, status int, p page) {
	p.Nonce = rand.Text()
	c.Header("Content-Security-Policy", fmt.Sprintf(pagePolicy, p.Nonce))
	c.Header("Referrer-Policy", "no-referrer")
	c.Header("X-Content-Type-Options", "nosniff")
	c.Render(status, render.HTML{Template: pageTemplate, Data: p})
}
