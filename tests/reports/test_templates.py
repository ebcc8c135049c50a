from fairfield.reports import pages


def test_a_page_is_the_same_from_a_new_a_full_a_damaged_or_no_cache(tmp_path, monkeypatch):
    def page(cache):
        monkeypatch.setattr(pages, "user_cache_path", lambda _: cache)
        template = pages.templates.__wrapped__().get_template("notebook.html.jinja")
        return template.render(answer="<b>", warnings=["`unit`"], pictures=[])

    first = page(tmp_path)
    assert "&lt;b&gt;" in first and page(tmp_path) == first
    files = list(tmp_path.rglob("*.cache"))
    for kept in (200, 20, 0):
        for file in files:
            file.write_bytes(file.read_bytes()[:kept])
        assert page(tmp_path) == first
    assert page(files[0]) == first
