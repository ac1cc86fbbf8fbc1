<template>
  <div><div ref="root"></div></div>
</template>

<script>
// Only carries requests and replies. The page itself is abm/lab/static, as in an export.
module.exports = {
  mounted() {
    // A number from the clock cannot be that of a reply to an earlier visit.
    this.asked = Date.now();
    const ask = (...action) =>
      new Promise((resolve) => {
        this.resolve = resolve;
        this.request([++this.asked, ...action]);
      });
    const { Page } = new Function(this.script)();
    this.page = new Page(this.$refs.root, { ask });
  },
  beforeDestroy() {
    this.page.close();
  },
  watch: {
    reply(text) {
      const [number, reply] = JSON.parse(text || "[]");
      if (number === this.asked) this.resolve(reply);
    },
  },
};
</script>
